"""The plan of a run and its execution on Dask."""
