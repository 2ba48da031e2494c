"""The `ax25` command: its input, its outputs and its advice."""
