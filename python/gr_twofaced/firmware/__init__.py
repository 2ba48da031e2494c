"""A sender in C for microcontrollers: the sources in `c/`, and what fits and writes its tables."""
