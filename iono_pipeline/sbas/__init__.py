"""The correction grid of a wide-area system, and what its users make of it."""
