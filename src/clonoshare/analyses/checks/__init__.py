"""Checks for swapped, mislabelled and contaminated samples."""
