"""What a gradient does to the user of a local-area system."""
