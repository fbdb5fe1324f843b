"""Measurements of speed and accuracy. Each module prints the figures that docs/ quotes."""
