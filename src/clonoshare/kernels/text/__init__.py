"""Kernels over text: finding fields, checking sequences, and grouping rows."""
