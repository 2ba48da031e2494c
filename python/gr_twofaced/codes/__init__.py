"""The mathematics of each code, in numpy, and the way to its C++ twin."""
