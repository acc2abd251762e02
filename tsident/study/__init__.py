"""A study: its config, its design in cells and chunks, the runner, and the store."""
