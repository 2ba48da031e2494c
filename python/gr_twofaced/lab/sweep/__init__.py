"""Running a sweep: what to send, where it runs, and when to stop."""
