"""Supertruth on the dimensions station, time and satellite: lazily from a store, or exported as one Zarr store."""
