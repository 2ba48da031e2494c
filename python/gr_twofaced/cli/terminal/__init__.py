"""Living in a terminal: signals and progress."""
