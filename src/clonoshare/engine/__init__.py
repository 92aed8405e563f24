"""Means and variances on Dask: by tiles, by series, or by whichever is cheaper."""
