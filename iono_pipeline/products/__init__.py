"""Reading what a store holds, as xarray objects and tables."""
