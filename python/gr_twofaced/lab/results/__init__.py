"""A sweep's results: the rows, their file, and their plots."""
