"""Back ends for real instruments. Each has been tested against an emulator only."""
