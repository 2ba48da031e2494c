"""Files over the link."""
