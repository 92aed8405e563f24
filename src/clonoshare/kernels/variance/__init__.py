"""Kernels for means and variances: the sampling laws, tiles and series."""
