"""What an experiment needs around a code: sources, channels, LLRs and an error counter."""
