"""How many immune receptor clones do these people share, and how sure are we?

The public names are those in ``__init__.pyi``; submodules are internal. Each name is imported
on first use, because the whole stack takes seconds to load.
"""

import lazy_loader

from clonoshare.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
