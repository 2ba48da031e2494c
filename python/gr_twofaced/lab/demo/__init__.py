"""What `gr-twofaced demo` runs: a pass, a picture, packets, and bits through stock blocks."""
