"""Files, on a disk or at a URL. Nothing else locks, flushes, renames into place or knows of URLs.

``locate`` gives a ``pathlib.Path`` for a disk and a ``RemotePath`` for a URL. The two share their
common methods, and the functions here take either.
"""

from clonoshare.filesystem.access import (
    exists,
    files_in,
    for_each_file,
    is_dir,
    is_file,
    is_litter,
    local_copy,
    may_read,
    missing_folders,
    open_arrow,
    read_range,
    remove_all,
    remove_tree,
    scratch_folder,
    sizes_in,
)
from clonoshare.filesystem.leases import confirm_leases
from clonoshare.filesystem.locations import (
    Location,
    PathLike,
    is_location,
    is_within,
    local_path,
    locate,
    short_names,
)
from clonoshare.filesystem.locks import exclusive
from clonoshare.filesystem.publishing import (
    FileInUse,
    cleared,
    copy_file,
    drafted,
    flush,
    is_draft,
    move_file,
    point_link,
    publish,
    publish_folder,
    unique_name,
    withdraw_folder,
    write_whole,
)
from clonoshare.filesystem.remembered import listings_remembered
from clonoshare.filesystem.remote_paths import RemotePath
from clonoshare.filesystem.services import ServiceError, ServiceOutage
from clonoshare.filesystem.stamps import is_settled, stamp_of
from clonoshare.filesystem.urls import is_url, without_credentials

__all__ = [
    "FileInUse",
    "Location",
    "PathLike",
    "RemotePath",
    "ServiceError",
    "ServiceOutage",
    "cleared",
    "confirm_leases",
    "copy_file",
    "drafted",
    "exclusive",
    "exists",
    "files_in",
    "flush",
    "for_each_file",
    "is_dir",
    "is_draft",
    "is_file",
    "is_litter",
    "is_location",
    "is_settled",
    "is_url",
    "is_within",
    "listings_remembered",
    "local_copy",
    "local_path",
    "locate",
    "may_read",
    "missing_folders",
    "move_file",
    "open_arrow",
    "point_link",
    "publish",
    "publish_folder",
    "read_range",
    "remove_all",
    "remove_tree",
    "scratch_folder",
    "short_names",
    "sizes_in",
    "stamp_of",
    "unique_name",
    "withdraw_folder",
    "without_credentials",
    "write_whole",
]
