"""Channel models and impairments, LLRs, and the count of a channel's errors."""
