"""Downloads that resume, retry and are verified. Pooch checks the hash and moves the file into place."""

import logging
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from filelock import FileLock

from dsn_lite.errors import MissingDataError
from dsn_lite.folders import is_offline

if TYPE_CHECKING:
    import requests

ATTEMPTS = 4
PAUSE_SECONDS = 1.0
# To connect, then between bytes. The first is short, so that a machine with no network hears of it soon.
_TIMEOUTS = (4, 60)
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


class UnreachableError(MissingDataError):
    """No connection could be made, so other files of that host need not be tried."""


@dataclass(frozen=True)
class Remote:
    url: str
    size: int | None = None
    checksum: str | None = None  # "sha256:..." or "md5:..."


def download(
    remote: Remote,
    target: Path,
    show: Callable[[float], None] = lambda done: None,
    check: Callable[[Path], str | None] = lambda path: None,
) -> None:
    """Fetch to `target`, which appears only once it is whole and verified.

    `show` is told the bytes done. `check` may return a reason to refuse the content.
    """
    import pooch

    part, lock = (target.with_name(f".{target.name}.{suffix}") for suffix in ("part", "lock"))

    def transfer(url: str, output: str, _: object) -> None:
        _transfer(remote, part, show)
        shutil.move(part, output)
        if fault := _error_page(Path(output)) or check(Path(output)):
            raise MissingDataError(f"{url} did not deliver {target.name}: {fault}. Try again.")

    pooch.get_logger().setLevel(logging.ERROR)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(lock):
            pooch.retrieve(remote.url, remote.checksum, target.name, target.parent, downloader=transfer)
    except ValueError as error:
        raise MissingDataError(
            f"{remote.url} did not deliver {target.name}: its checksum is wrong. Try again."
        ) from error
    except OSError as error:
        raise MissingDataError(f"{target} cannot be written: {error.strerror or error}.") from error


def get_text(url: str) -> str:
    """A small listing, such as a file of checksums."""
    with _request("GET", url) as response:
        return str(response.text)


def remote_size(url: str) -> int | None:
    with _request("HEAD", url) as response:
        length = response.headers.get("Content-Length", "")
    return int(length) if length.isdigit() else None


def _request(method: str, url: str, start: int = 0, *, stream: bool = False) -> "requests.Response":
    import requests

    if is_offline():
        raise UnreachableError("downloads are turned off by DSN_LITE_OFFLINE.")
    # Compression would make the byte counts of a resumed transfer meaningless.
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
    for attempt in range(1, ATTEMPTS + 1):
        try:
            response = requests.request(method, url, headers=headers, stream=stream, timeout=_TIMEOUTS)
        except requests.RequestException as error:
            was_connected = "Connection aborted" in str(error) or isinstance(
                error, requests.exceptions.ChunkedEncodingError
            )
            if not was_connected or attempt == ATTEMPTS:
                raise UnreachableError(f"{urlsplit(url).netloc} cannot be reached ({type(error).__name__}).") from error
        else:
            if response.ok or (start and response.status_code == 416):
                return response
            response.close()
            if response.status_code not in _PASSING_STATUSES or attempt == ATTEMPTS:
                raise MissingDataError(f"{url} answered {response.status_code} {response.reason}.")
        time.sleep(PAUSE_SECONDS * 2 ** (attempt - 1))
    raise AssertionError("the last attempt returns or raises")


def _transfer(remote: Remote, part: Path, show: Callable[[float], None]) -> None:
    """Complete `part`. Only attempts that get no further than earlier ones count against the limit."""
    import requests

    failures = furthest = 0
    while failures < ATTEMPTS:
        start = part.stat().st_size if part.exists() else 0
        try:
            with _request("GET", remote.url, start, stream=True) as response:
                if _append(response, part, start, remote.size, show):
                    return
        except requests.RequestException:
            pass  # cut off: carry on from what arrived
        except UnreachableError:
            if not furthest:
                raise
        reached = part.stat().st_size if part.exists() else 0
        failures = 0 if reached > furthest else failures + 1
        furthest = max(furthest, reached)
        time.sleep(PAUSE_SECONDS * failures)
    raise MissingDataError(f"{remote.url} keeps breaking off. Run the command again: it resumes.")


def _append(
    response: "requests.Response", part: Path, start: int, size: int | None, show: Callable[[float], None]
) -> bool:
    """Write the response to `part`, and say whether the file is complete."""
    if response.status_code == 416:
        if response.headers.get("Content-Range") == f"bytes */{start}":
            return True
        part.unlink()
        return False
    if "html" in response.headers.get("Content-Type", ""):
        raise MissingDataError(f"{response.url} sent a web page in place of the file. Try again later.")
    resumed = response.status_code == 206
    if resumed and not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
        part.unlink(missing_ok=True)
        return False
    with part.open("ab" if resumed else "wb") as file:
        for chunk in response.iter_content(1 << 16):
            file.write(chunk)
            show(file.tell())
        # Without a stated length, a cut connection looks like the end.
        return "Content-Length" in response.headers or size is None or file.tell() >= size


def _error_page(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(512).lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    return "it sent a web page" if head.startswith((b"<!doctype html", b"<html")) else None if head else "it is empty"
