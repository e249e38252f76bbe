"""Downloads that prefer a mirror, resume, and are verified."""

import hashlib
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlsplit

from dsn_lite._util.console import describe_duration, say
from dsn_lite._util.fingerprints import fingerprint
from dsn_lite._util.folders import cache_folder, is_offline
from dsn_lite.errors import MissingDataError

if TYPE_CHECKING:
    import requests

ATTEMPTS = 4
PAUSE_SECONDS = 1.0
# The seconds allowed for connecting, and for the pause between bytes.
TIMEOUTS = (5.0, 60.0)
FIRST_CONTACT_TIMEOUTS = (5.0, 15.0)
NOTICE_SECONDS = 10.0
# By the start of a URL. PhysioNet's open mirror has the same files, and is reported to be far faster.
MIRRORS = {"https://physionet.org/files/": "https://physionet-open.s3.amazonaws.com/"}
# How long a failed host is skipped. A run needs many files, and must not wait through the retries for each. The time is
# limited so that a notebook can try again later.
REST_SECONDS = 120
_given_up: dict[str, tuple[float, str]] = {}  # by host: when and why
_answered: set[str] = set()

Result = TypeVar("Result")


class UnreachableError(MissingDataError):
    """The host fails as a whole, so its other files need not be tried."""


class _BusyError(UnreachableError):
    """The host answers, but only that it is busy or temporarily failing."""


class UnwritableError(MissingDataError):
    """The file cannot be written locally, so neither other hosts nor other files need be tried."""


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
    """Return a lock for this file. It is kept in the cache, so that the data folder holds only data."""
    from dsn_lite._util.locks import locked

    return locked(cache_folder() / "locks" / f"{fingerprint(str(file.resolve()))}.lock")


def get_text(url: str, check: Callable[[str], object]) -> str:
    """Download a small text, such as a list of checksums. `check` raises `MissingDataError` if it is the wrong one."""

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
    """Run `action` on the mirror if there is one, and on the main host if the mirror fails."""
    if is_offline():
        raise UnreachableError("downloads are turned off by DSN_LITE_OFFLINE.")
    for start, mirror in MIRRORS.items():
        if url.startswith(start):
            try:
                return _unless_given_up(mirror + url.removeprefix(start), action)
            except UnwritableError:
                raise
            except MissingDataError:
                pass
    return _unless_given_up(url, action)


def _unless_given_up(url: str, action: Callable[[str], Result]) -> Result:
    """Run `action`, unless its host failed recently. If it fails now, say so and skip that host for a while."""
    host = urlsplit(url).netloc
    if reason := _why_given_up(host):
        raise UnreachableError(reason)
    try:
        return action(url)
    except UnreachableError as error:
        if not _why_given_up(host):  # Another thread may have said it.
            _given_up[host] = time.monotonic(), str(error)
            _answered.discard(host)
            say(f"{error} It is not asked again for {describe_duration(REST_SECONDS)}.", "yellow")
        raise


def _why_given_up(host: str) -> str:
    since, reason = _given_up.get(host, (-math.inf, ""))
    return reason if time.monotonic() - since < REST_SECONDS else ""


def _request(method: str, url: str, start: int = 0, *, stream: bool = False) -> "requests.Response":
    from dsn_lite.datasets.downloads.connections import PASSING_STATUSES

    host = urlsplit(url).netloc
    response = _send(method, url, {"Range": f"bytes={start}-"} if start else {}, stream=stream)
    if response.ok or (start and response.status_code == 416):
        _answered.add(host)
        return response
    response.close()
    later = response.headers.get("Retry-After", "")
    wait = f" It asks to be tried again {f'in {later} s' if later.isdecimal() else f'at {later}'}." if later else ""
    answer = f"answered {response.status_code} {response.reason}.{wait}"
    if response.status_code in PASSING_STATUSES:
        raise _BusyError(f"{host} {answer}")
    raise MissingDataError(f"{url} {answer}")


def _send(method: str, url: str, headers: dict[str, str], *, stream: bool) -> "requests.Response":
    from dsn_lite.datasets.downloads.connections import describe_failure, session

    host = urlsplit(url).netloc
    first_contact = host not in _answered
    timeouts = FIRST_CONTACT_TIMEOUTS if first_contact else TIMEOUTS
    # The timeouts do not cover the lookup of a name, and start anew for each of a host's addresses.
    notice = threading.Timer(NOTICE_SECONDS, say, [f"Still waiting for {host}."])
    notice.daemon = True
    notice.start()
    try:
        return session(ATTEMPTS - 1, PAUSE_SECONDS, first_contact=first_contact).request(
            method, url, headers=headers, stream=stream, timeout=timeouts
        )
    except OSError as error:  # This covers all errors of requests, and a REQUESTS_CA_BUNDLE that does not exist.
        failed_url = getattr(getattr(error, "request", None), "url", url)  # A redirect may lead to another host.
        raise UnreachableError(describe_failure(error, urlsplit(failed_url).netloc)) from error
    finally:
        notice.cancel()


def _transfer(remote: Remote, part: Path, show: Callable[[float], None]) -> None:
    """Download into `part`, and resume after each break. urllib3's retries stop once the body has begun.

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
        except UnreachableError as error:
            if not furthest or isinstance(error, _BusyError):
                raise
        reached = part.stat().st_size if part.exists() else 0
        failures = 0 if reached > furthest else failures + 1
        furthest = max(furthest, reached)
        time.sleep(PAUSE_SECONDS * failures)
    raise UnreachableError(f"{urlsplit(remote.url).netloc} keeps breaking off.")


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
