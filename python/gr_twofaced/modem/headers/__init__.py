"""The head of a frame is its sync word and its coded header. Each frame format has its own."""
