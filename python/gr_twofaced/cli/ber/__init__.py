"""The `ber` command: sweeps, recordings and packet logs."""
