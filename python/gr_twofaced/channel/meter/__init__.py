"""Counts the errors between a sent and a received stream of bits, which it aligns itself."""
