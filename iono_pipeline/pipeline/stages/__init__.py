"""What workers do. Each stage reads units, calls the science, and returns one unit."""
