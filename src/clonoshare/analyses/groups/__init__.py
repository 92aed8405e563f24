"""Whether groups of donors differ, and in which clones."""
