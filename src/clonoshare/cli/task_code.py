"""Importing this module imports what most tasks need, which takes seconds, ahead of the first."""

import gc

_thresholds = gc.get_threshold()
gc.set_threshold(0)  # the libraries make a million objects that never die
try:
    from numba.core.registry import cpu_target

    import clonoshare

    for _name in ("ingest", "overlap"):
        getattr(clonoshare, _name)
    cpu_target.target_context.refresh()  # otherwise done in the first call of a kernel
finally:
    gc.freeze()
    gc.set_threshold(*_thresholds)
