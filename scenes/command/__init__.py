"""The rock3d command: a file for each subcommand, which main.py lists."""
