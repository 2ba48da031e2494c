"""Recordings of samples, and writing a file safely."""
