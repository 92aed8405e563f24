"""Sample sheets: which file is which sample, and what is known about it."""
