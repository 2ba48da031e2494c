"""What earlier packets tell about the next one. None of this is part of a frame format."""
