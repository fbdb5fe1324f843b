"""Time scales, signals, orbits and geometry."""
