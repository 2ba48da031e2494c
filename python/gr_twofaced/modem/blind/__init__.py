"""Demodulators for senders other than ours, which have no known head to find or to train on."""
