"""One night's work: update the store, write a dated report, and point ``latest`` at it."""
