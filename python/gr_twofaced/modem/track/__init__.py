"""What follows a header: timing, the carrier, the equaliser, and each symbol's gain and noise."""
