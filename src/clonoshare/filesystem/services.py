"""What we ask of a storage service."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from clonoshare.errors import InfrastructureError

if TYPE_CHECKING:
    from clonoshare.filesystem.remote_paths import RemotePath


class ServiceError(InfrastructureError):
    """The service is out of reach, or will not have us. That says nothing about any one file.

    It is no OSError, so that nobody takes it for a file that is missing or damaged.
    """


class ServiceOutage(ServiceError):
    """Nothing is wrong with what the user gave, and a later run may succeed."""


class ObjectStatus(NamedTuple):
    st_size: int
    #: Differs after each change of the contents. Empty if the service promises no such thing.
    tag: str


class Tagged(NamedTuple):
    """A small file as it was at one moment. Its age is in seconds, by the service's own clock."""

    data: bytes
    tag: str
    age: float


class Service(ABC):
    """A file that is not there raises FileNotFoundError. No error ever holds credentials."""

    @abstractmethod
    def status(self, path: RemotePath) -> ObjectStatus: ...

    @abstractmethod
    def is_folder(self, path: RemotePath) -> bool: ...

    @abstractmethod
    def listing(self, folder: RemotePath) -> dict[str, ObjectStatus | None]:
        """By name. A folder within has no status."""

    @abstractmethod
    def files_under(self, folder: RemotePath) -> dict[str, ObjectStatus]:
        """By path within the folder, at any depth."""

    @abstractmethod
    def read(self, path: RemotePath, span: range | None = None, tag: str = "") -> bytes:
        """The file or a span of its bytes. Given a `tag`, only if the file still has it."""

    @abstractmethod
    def read_tagged(self, path: RemotePath) -> Tagged: ...

    @abstractmethod
    def download(self, path: RemotePath, file: Path) -> None: ...

    @abstractmethod
    def write(self, path: RemotePath, data: bytes) -> None: ...

    @abstractmethod
    def write_if(self, path: RemotePath, data: bytes, tag: str | None) -> str | None:
        """Write only over the file with this tag or, given None, only where there is no file.

        Returns the new tag, or None if the condition did not hold.
        """

    @abstractmethod
    def keeps_conditions(self, path: RemotePath, data: bytes) -> bool:
        """Whether `write_if` is safe against a rival. `path` must hold `data` already."""

    @abstractmethod
    def upload(self, file: Path, path: RemotePath) -> None: ...

    @abstractmethod
    def delete(self, paths: Sequence[RemotePath]) -> None:
        """Files of one bucket. It is no error if some are not there."""
