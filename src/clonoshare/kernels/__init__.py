"""Numba on plain arrays. Knows nothing of Dask, xarray or files."""
