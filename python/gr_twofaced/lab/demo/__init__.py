"""What `gr-twofaced demo` runs: a picture over the link, and bits through stock blocks."""
