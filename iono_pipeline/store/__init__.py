"""The Zarr store: keyed units and atomic commits."""
