"""Why frames were lost: what the samples and the frames show, and the cure for each cause."""
