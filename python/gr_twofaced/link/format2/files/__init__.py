"""Files in frame format 2."""
