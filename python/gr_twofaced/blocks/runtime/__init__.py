"""Getting on with GNU Radio's runtime: scheduling, the end of a stream, lifetimes, the log."""
