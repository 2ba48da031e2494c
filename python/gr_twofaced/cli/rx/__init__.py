"""The `rx` command, and its reports."""
