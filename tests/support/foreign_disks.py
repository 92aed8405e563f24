"""The rules of Windows, imposed on this process, and a real exFAT disk."""

import errno
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from clonoshare.filesystem import stamps


def _open_files():
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            yield link.readlink()


def impose_windows_rules(monkeypatch):
    """No links, no opening of folders, no moving or deleting of open files, no change times."""
    if sys.platform != "linux":
        pytest.skip("needs /proc to tell which files are open")

    def refuse(path, *_, **__):
        raise PermissionError(errno.EACCES, "Access is denied", str(path))

    def refusing_open_files(function):
        def guarded(*paths, **options):
            in_use = [f"{file}/" for file in _open_files()]
            for path in paths:
                if folder := options.get("dir_fd"):
                    path = f"/proc/self/fd/{folder}/{path}"
                folder_or_file = f"{os.path.realpath(path)}/"
                if any(file.startswith(folder_or_file) for file in in_use):
                    refuse(path)
            return function(*paths, **options)

        return guarded

    def open_no_folder(path, *arguments, real_open=os.open, **options):
        ours = sys._getframe(1).f_globals["__name__"].startswith("clonoshare")
        if ours and Path(path).is_dir():
            refuse(path)
        return real_open(path, *arguments, **options)

    for name in ("link", "symlink"):
        monkeypatch.setattr(os, name, refuse)
    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, refusing_open_files(getattr(os, name)))
    monkeypatch.setattr(os, "open", open_no_folder)
    monkeypatch.setattr(stamps, "_WINDOWS", True)


@contextmanager
def exfat_disk(folder):
    image, disk = folder / "disk.img", folder / "disk"
    if not (shutil.which("mkfs.exfat") and shutil.which("mount.exfat-fuse")):
        pytest.skip("needs the packages exfatprogs and exfat-fuse")
    disk.mkdir()
    with image.open("wb") as stream:
        stream.truncate(64 << 20)
    subprocess.run(["mkfs.exfat", image], check=True, capture_output=True)
    mount = ["mount", "-t", "exfat-fuse", "-o", "loop", image, disk]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a disk image")
    try:
        yield disk
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
