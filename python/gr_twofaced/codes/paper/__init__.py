"""Ryabko's two-faced transform, the paper's decoders, and the MAP and ML decoders."""
