"""Finding frames in the real soft values that any other modem delivers."""
