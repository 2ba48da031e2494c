"""The ``gr-twofaced`` command: each file but main.py is a subcommand."""
