"""From sources to sample files, and to the next version of the manifest."""
