"""Clones by name: the public ones, and those that the user chooses."""
