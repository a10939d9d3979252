"""The one start-up: from lab.toml to devices, a RunEngine and its subscribers."""
