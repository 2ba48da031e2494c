"""Error rates over real hardware: a test pattern to send, and the count from its recording."""
