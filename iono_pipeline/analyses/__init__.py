"""Statistics over supertruth, one module for each analysis."""
