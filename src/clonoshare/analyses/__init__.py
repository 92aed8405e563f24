"""Questions that build on the statistics: clones, groups, changes and checks."""
