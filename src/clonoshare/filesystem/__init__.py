"""Locks, flushing and atomic publishing. Nothing else does these itself."""
