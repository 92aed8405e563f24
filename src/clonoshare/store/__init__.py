"""Packed samples, Zarr blocks derived from them, and the manifest that names a version."""

from clonoshare.store.store_folder import is_store

__all__ = ["is_store"]
