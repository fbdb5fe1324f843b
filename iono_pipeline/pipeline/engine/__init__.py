"""Keyed work, and running it on Dask. Nothing here knows of GNSS."""
