"""Zip and tar archives as read-only folders. No name in one ever becomes a path on the disk."""
