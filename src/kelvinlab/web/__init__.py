"""The pages of `kelvinlab serve`, and tiled beside them. All of it is read-only."""
