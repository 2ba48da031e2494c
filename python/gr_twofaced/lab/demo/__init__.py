"""What `gr-twofaced demo` runs: a picture, packets, and bits through stock blocks."""
