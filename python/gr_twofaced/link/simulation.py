"""The documented name of the lab's simulator of a file's way over the link."""

from gr_twofaced.lab.link import simulate

__all__ = ["simulate"]
