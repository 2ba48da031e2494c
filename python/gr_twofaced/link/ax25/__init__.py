"""AX.25 as satellites send it, decoded with the redundancy that its frames already have."""
