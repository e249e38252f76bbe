"""The one HTTP session: kept connections, our name, and urllib3's retries. It is slow to import."""

from functools import cache
from typing import Any, Self

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader, MaxRetryError, NewConnectionError, ResponseError, SSLError
from urllib3.util import Retry

from dsn_lite import __version__
from dsn_lite.progress import describe_duration, say

_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_KEPT_CONNECTIONS = 16  # for each host
_NOTICEABLE_SECONDS, _LONGEST_WAIT_SECONDS = 10, 600


class _Retry(Retry):
    def get_retry_after(self, response: Any) -> float | None:
        try:
            return super().get_retry_after(response)
        except InvalidHeader:
            return None

    def increment(self, method: Any = None, url: Any = None, *arguments: Any, **options: Any) -> Self:
        """Gives up at once where waiting cannot help, so that a machine without a network soon hears of it."""
        error, response, pool = (options.get(name) for name in ("error", "response", "_pool"))
        if isinstance(error, NewConnectionError | SSLError):
            raise MaxRetryError(pool, url, error)  # type: ignore[arg-type]
        wait = (response is not None and self.get_retry_after(response)) or 0
        if wait > _LONGEST_WAIT_SECONDS:
            raise MaxRetryError(pool, url, ResponseError("asked to wait too long"))  # type: ignore[arg-type]
        retry = super().increment(method, url, *arguments, **options)
        if wait >= _NOTICEABLE_SECONDS:
            say(f"The server asks for a pause of {describe_duration(wait)}; waiting.")
        return retry


@cache
def session(retries: int, pause: float) -> requests.Session:
    """Timeouts and passing statuses are retried after the server's `Retry-After`, else after doubling pauses."""
    retry = _Retry(total=retries, status_forcelist=_PASSING_STATUSES, backoff_factor=pause, raise_on_status=False)
    opened = requests.Session()
    for scheme in ("http://", "https://"):
        opened.mount(scheme, HTTPAdapter(max_retries=retry, pool_maxsize=_KEPT_CONNECTIONS))
    # Zenodo refuses the library's own name. Compression would make the byte counts of a resumed transfer meaningless.
    opened.headers.update({"User-Agent": f"dsn-lite/{__version__}", "Accept-Encoding": "identity"})
    return opened
