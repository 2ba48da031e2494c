"""Frame format 1: frames of four lengths, in the mixed code, the paper's code or none."""
