"""Downloads that prefer a mirror, resume, and are verified."""

import hashlib
import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlsplit

from dsn_lite.errors import MissingDataError
from dsn_lite.fingerprints import fingerprint
from dsn_lite.folders import cache_folder, is_offline
from dsn_lite.locks import locked

if TYPE_CHECKING:
    import requests

ATTEMPTS = 4
PAUSE_SECONDS = 1.0
# To connect, then between bytes.
TIMEOUTS = (5.0, 60.0)
# By the start of a URL. PhysioNet's open mirror has the same files, and is reported to be far faster.
MIRRORS = {"https://physionet.org/files/": "https://physionet-open.s3.amazonaws.com/"}
_MIRROR_REST_SECONDS = 300
_mirror_failed_at: dict[str, float] = {}

Result = TypeVar("Result")


class UnreachableError(MissingDataError):
    """No connection could be made, so other files of that host need not be tried."""


class UnwritableError(MissingDataError):
    """The fault is here, so neither other hosts nor other files need be tried."""


@dataclass(frozen=True)
class Remote:
    url: str
    size: int | None = None
    checksum: str | None = None  # "sha256:..." or "md5:..."

    def has_checksum_of(self, file: Path) -> bool:
        if self.checksum is None:
            return True
        algorithm, _, digest = self.checksum.partition(":")
        with file.open("rb") as content:
            return hashlib.file_digest(content, algorithm).hexdigest() == digest.lower()


def download(
    remote: Remote,
    target: Path,
    show: Callable[[float], None] = lambda done: None,
    check: Callable[[Path], str | None] = lambda path: None,
) -> None:
    """Fetch to `target`, which appears only once it is whole and verified.

    `show` is told the bytes done. `check` may return a reason to refuse the content.
    """
    part = partial_path(target)

    def fetch_from(url: str) -> None:
        try:
            _transfer(replace(remote, url=url), part, show)
            fault = (
                _error_page(part) or ("" if remote.has_checksum_of(part) else "its checksum is wrong") or check(part)
            )
            if fault:
                part.unlink()
                raise MissingDataError(f"{url} did not deliver {target.name}: {fault}. Try again.")
            part.replace(target)
        except OSError as error:
            raise _unwritable(target, error) from error

    try:
        with one_at_a_time(target):
            if not target.exists():  # Another process may have fetched it meanwhile.
                _from_best_host(remote.url, fetch_from)
    except OSError as error:
        raise _unwritable(cache_folder(), error) from error


def partial_path(target: Path) -> Path:
    return target.with_name(f".{target.name}.part")


def one_at_a_time(file: Path) -> AbstractContextManager[None]:
    """The lock lies in the cache, so that the data folder holds only data."""
    return locked(cache_folder() / "locks" / f"{fingerprint(str(file.resolve()))}.lock")


def get_text(url: str, check: Callable[[str], object]) -> str:
    """A small listing, such as a file of checksums. `check` raises `MissingDataError` if it is not that."""

    def get(source: str) -> str:
        with _request("GET", source) as response:
            check(text := str(response.text))
        return text

    return _from_best_host(url, get)


def remote_size(url: str) -> int | None:
    def ask(source: str) -> int | None:
        with _request("HEAD", source) as response:
            length = response.headers.get("Content-Length", "")
        return int(length) if length.isdecimal() else None

    return _from_best_host(url, ask)


def _from_best_host(url: str, action: Callable[[str], Result]) -> Result:
    """Whatever goes wrong at a mirror, the main host is asked. One that cannot be reached is left alone a while."""
    for start, mirror in MIRRORS.items():
        if url.startswith(start) and time.monotonic() - _mirror_failed_at.get(mirror, -math.inf) > _MIRROR_REST_SECONDS:
            try:
                return action(mirror + url.removeprefix(start))
            except UnwritableError:
                raise
            except MissingDataError as error:
                if isinstance(error, UnreachableError) and not is_offline():
                    _mirror_failed_at[mirror] = time.monotonic()
    return action(url)


def _request(method: str, url: str, start: int = 0, *, stream: bool = False) -> "requests.Response":
    if is_offline():
        raise UnreachableError("downloads are turned off by DSN_LITE_OFFLINE.")
    import requests

    from dsn_lite.datasets.connections import session

    headers = {"Range": f"bytes={start}-"} if start else {}
    try:
        response = session(ATTEMPTS - 1, PAUSE_SECONDS).request(
            method, url, headers=headers, stream=stream, timeout=TIMEOUTS
        )
    except requests.RequestException as error:
        raise UnreachableError(f"{urlsplit(url).netloc} cannot be reached ({type(error).__name__}).") from error
    if response.ok or (start and response.status_code == 416):
        return response
    response.close()
    later = response.headers.get("Retry-After", "")
    wait = f" It asks to be tried again {f'in {later} s' if later.isdecimal() else f'at {later}'}." if later else ""
    raise MissingDataError(f"{url} answered {response.status_code} {response.reason}.{wait}")


def _transfer(remote: Remote, part: Path, show: Callable[[float], None]) -> None:
    """Complete `part`, which the library's retries cannot: they end once a body has begun.

    Only attempts that get no further than earlier ones count against the limit.
    """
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
        if start == size or response.headers.get("Content-Range") == f"bytes */{start}":
            return True
        part.unlink()
        return False
    if "html" in response.headers.get("Content-Type", ""):
        raise MissingDataError(f"{response.url} sent a web page in place of the file. Try again later.")
    resumed = response.status_code == 206
    if resumed and not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
        part.unlink(missing_ok=True)
        return False
    part.parent.mkdir(parents=True, exist_ok=True)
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


def _unwritable(path: Path, error: OSError) -> UnwritableError:
    return UnwritableError(
        f"{path} cannot be written: {error.strerror or error}. Check its permissions and free space."
    )
