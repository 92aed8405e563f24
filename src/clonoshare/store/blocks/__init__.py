"""Blocks of clones, derived from the sample files for one key and locus."""
