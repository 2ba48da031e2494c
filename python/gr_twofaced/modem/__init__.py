"""Samples to soft symbols and back. It knows no code and no file."""
