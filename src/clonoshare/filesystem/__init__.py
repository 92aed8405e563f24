"""Files, on a disk or at a URL. Nothing else locks, flushes, renames into place or knows of URLs.

``locate`` gives a ``pathlib.Path`` for a disk and a ``RemotePath`` for a URL. The two share their
common methods, and the functions here take either.
"""

from clonoshare.filesystem.access import (
    exists,
    is_dir,
    is_file,
    is_litter,
    local_copy,
    open_arrow,
    read_range,
    remove_tree,
    scratch_folder,
    sizes_in,
    stamp_of,
)
from clonoshare.filesystem.locations import Location, PathLike, is_location, locate
from clonoshare.filesystem.locks import exclusive
from clonoshare.filesystem.publishing import (
    copy_file,
    drafted,
    flush,
    is_draft,
    publish,
    unique_name,
    write_whole,
)
from clonoshare.filesystem.remote_paths import RemotePath
from clonoshare.filesystem.urls import is_url, without_credentials

__all__ = [
    "Location",
    "PathLike",
    "RemotePath",
    "copy_file",
    "drafted",
    "exclusive",
    "exists",
    "flush",
    "is_dir",
    "is_draft",
    "is_file",
    "is_litter",
    "is_location",
    "is_url",
    "local_copy",
    "locate",
    "open_arrow",
    "publish",
    "read_range",
    "remove_tree",
    "scratch_folder",
    "sizes_in",
    "stamp_of",
    "unique_name",
    "without_credentials",
    "write_whole",
]
