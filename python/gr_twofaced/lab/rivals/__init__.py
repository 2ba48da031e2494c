"""What users would pick instead of us: a compressor, and then a standard code."""
