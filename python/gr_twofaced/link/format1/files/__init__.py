"""Files in frame format 1."""
