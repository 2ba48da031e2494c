"""Frame format 2: frames of any length, in the elastic code."""
