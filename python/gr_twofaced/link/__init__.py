"""Soft symbols to bytes and back: frames, files and packets."""
