"""What is known of the data: records, stretching, compression and models."""
