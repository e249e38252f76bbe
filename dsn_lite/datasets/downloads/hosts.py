"""Which files make up an open data set, as its host lists them."""

import json
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import quote

from dsn_lite.datasets.downloads.transfer import Remote
from dsn_lite.errors import MissingDataError

Listing = dict[str, Remote]  # by path within the set's folder


@dataclass(frozen=True)
class Host(ABC):
    """A server with a data set.

    Attributes:
        wanted: A regular expression for the paths that the data set needs.
    """

    url: str
    wanted: str = ".*"

    @property
    @abstractmethod
    def index(self) -> tuple[str, str]:
        """Return the URL of the list of files, and the name under which a copy is kept."""

    def listing(self, index: str) -> Listing:
        try:
            files = self._files(index)
        except (ValueError, KeyError, TypeError) as error:
            raise MissingDataError(f"{self.url} sent a list of files that cannot be read. Try again later.") from error
        wanted = {path: remote for path, remote in files.items() if re.fullmatch(self.wanted, path)}
        if not wanted:
            raise MissingDataError(f"{self.url} lists none of the expected files. Try again later.")
        for path, remote in wanted.items():
            if not re.fullmatch(r"(md5|sha1|sha256):[0-9a-fA-F]+", str(remote.checksum)):
                raise MissingDataError(f"{self.url} lists {path!r} without a known kind of checksum.")
            if PurePosixPath(path).is_absolute() or ".." in PurePosixPath(path).parts or re.search(r"[\\:]", path):
                raise MissingDataError(f"{self.url} lists {path!r}, which lies outside the data set's folder.")
        return wanted

    @abstractmethod
    def _files(self, index: str) -> Listing: ...


@dataclass(frozen=True)
class PhysioNet(Host):
    @property
    def index(self) -> tuple[str, str]:
        return f"{self.url}SHA256SUMS.txt", "SHA256SUMS.txt"

    def _files(self, index: str) -> Listing:
        lines = re.findall(r"^([0-9a-f]{64}) +\*?(?:\./)?(\S.*?)\s*$", index, re.MULTILINE)
        return {path: Remote(self.url + quote(path), checksum=f"sha256:{digest}") for digest, path in lines}


@dataclass(frozen=True)
class Zenodo(Host):
    """A record on Zenodo. `url` is its address in Zenodo's API."""

    @property
    def index(self) -> tuple[str, str]:
        return self.url, "zenodo-record.json"

    def _files(self, index: str) -> Listing:
        return {
            file["key"]: Remote(f"{self.url}/files/{quote(file['key'])}/content", int(file["size"]), file["checksum"])
            for file in json.loads(index)["files"]
        }
