"""The `radar-slam` command: argument parsing and printing."""
