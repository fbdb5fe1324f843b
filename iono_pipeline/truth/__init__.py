"""Supertruth: slips, levelling, biases and voting."""
