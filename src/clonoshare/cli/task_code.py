"""Importing this module imports what most tasks need, which takes seconds, ahead of the first."""

import gc

_thresholds = gc.get_threshold()
gc.set_threshold(0)  # the libraries make a million objects that never die
try:
    import clonoshare

    for _name in ("ingest", "overlap"):
        getattr(clonoshare, _name)
finally:
    gc.freeze()
    gc.set_threshold(*_thresholds)
