"""The command line: it parses, calls the library and prints.

Commands import the library inside their bodies, so that ``--help`` answers at once.
"""

from clonoshare.cli.app import main, run

__all__ = ["main", "run"]
