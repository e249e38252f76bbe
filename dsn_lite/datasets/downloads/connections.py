"""HTTP sessions with urllib3's retries and the system's certificates, and messages for their errors. Slow to import."""

import ssl
from functools import cache
from typing import Any, Self

import requests
import truststore
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader, MaxRetryError, NewConnectionError, ProxyError, ResponseError, SSLError
from urllib3.util import Retry

from dsn_lite import __version__
from dsn_lite._util.console import describe_duration, say

PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_KEPT_CONNECTIONS = 16  # for each host
_NOTICEABLE_SECONDS = 10


class _Retry(Retry):
    """The retry policy for a host that has answered before, and so is worth waiting for."""

    longest_pause = 60  # seconds

    def is_hopeless(self, error: Exception) -> bool:
        return isinstance(error, NewConnectionError | SSLError)

    def get_retry_after(self, response: Any) -> float | None:
        try:
            return super().get_retry_after(response)
        except InvalidHeader:
            return None

    def increment(self, method: Any = None, url: Any = None, *arguments: Any, **options: Any) -> Self:
        """Give up at once if waiting cannot help, so that a machine without a network fails quickly."""
        error, response, pool = (options.get(name) for name in ("error", "response", "_pool"))
        if error is not None and self.is_hopeless(error):
            raise MaxRetryError(pool, url, error) from error  # type: ignore[arg-type]
        wait = (response is not None and self.get_retry_after(response)) or 0
        if wait > self.longest_pause:
            raise MaxRetryError(pool, url, ResponseError("asked to wait too long"))  # type: ignore[arg-type]
        retry = super().increment(method, url, *arguments, **options)
        if wait >= _NOTICEABLE_SECONDS:
            say(f"The server asks for a pause of {describe_duration(wait)}; waiting.")
        return retry


class _FirstContactRetry(_Retry):
    """The retry policy for a new host, which a firewall may block. All attempts take about 15 seconds at most."""

    longest_pause = 5

    def is_hopeless(self, error: Exception) -> bool:
        return super().is_hopeless(error) or isinstance(error, ProxyError) or _cause(error, TimeoutError) is not None


class _SystemTrustAdapter(HTTPAdapter):
    """Trusts the system's certificates beside those of requests, as pip does, and changes nothing outside itself."""

    def __init__(self, retry: Retry) -> None:
        super().__init__(max_retries=retry, pool_maxsize=_KEPT_CONNECTIONS)
        self._context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        return host, {**pool, "ssl_context": self._context}


@cache
def session(retries: int, pause: float, *, first_contact: bool) -> requests.Session:
    """Return a session that retries temporary errors, after the server's `Retry-After` or else doubling pauses."""
    policy = _FirstContactRetry if first_contact else _Retry
    retry = policy(total=retries, status_forcelist=PASSING_STATUSES, backoff_factor=pause, raise_on_status=False)
    opened = requests.Session()
    opened.mount("http://", HTTPAdapter(max_retries=retry, pool_maxsize=_KEPT_CONNECTIONS))
    opened.mount("https://", _SystemTrustAdapter(retry))
    # Zenodo refuses the default user agent. Compression would make the byte counts of a resumed transfer meaningless.
    opened.headers.update({"User-Agent": f"dsn-lite/{__version__}", "Accept-Encoding": "identity"})
    return opened


def describe_failure(error: OSError, host: str) -> str:
    """Say why no answer came from `host`. The proxy's address is left out, as it may hold a password."""
    if untrusted := _cause(error, ssl.SSLCertVerificationError):
        reason = str(getattr(untrusted, "verify_message", untrusted)).rstrip(".")
        return (
            f"The certificate of {host} is not trusted ({reason}). If your network inspects TLS, add its root "
            "certificate to the system's, or set REQUESTS_CA_BUNDLE to that certificate's file."
        )
    route = " through the proxy" if _cause(error, ProxyError) else ""
    if _cause(error, TimeoutError):
        return f"{host} does not answer{route}."
    origin = _cause(error, OSError) or error
    return f"{host} cannot be reached{route} ({origin.strerror or origin})."


def _cause(error: BaseException | None, kind: Any) -> Any:
    """Find the innermost error of this kind among those that led to `error`."""
    innermost = None
    while error is not None:
        if isinstance(error, kind):
            innermost = error
        wrapped = (argument for argument in error.args if isinstance(argument, BaseException))
        error = error.__cause__ or next(wrapped, None)
    return innermost
