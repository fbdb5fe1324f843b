"""File readers. Each takes bytes and returns arrays."""
