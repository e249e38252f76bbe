"""Hosts that turn us away, never answer, or show a certificate of the network's own."""

import ssl
import sys
import threading

import pytest
import trustme
from support.server import Server

from dsn_lite import MissingDataError
from dsn_lite.datasets.downloads import connections
from dsn_lite.datasets.downloads import transfer as downloading
from dsn_lite.datasets.downloads.transfer import Remote, download


@pytest.mark.parametrize(
    ("fault", "requests", "words"),
    [
        (503, 4, "answered 503"),
        ((429, "1"), 4, "answered 429"),
        ((429, "30"), 1, "tried again in 30 s"),
        ((429, "600"), 1, "tried again in 600 s"),
        ("silent", 1, "does not answer"),
    ],
    ids=str,
)
def test_a_host_is_given_up_after_one_file_and_that_is_said_once(
    server, tmp_path, monkeypatch, capsys, fault, requests, words
):
    monkeypatch.setattr("urllib3.util.Retry.sleep", lambda *_: None)
    monkeypatch.setattr(downloading, "FIRST_CONTACT_TIMEOUTS", (5, 0.5 if fault == "silent" else 15))
    for name in "abc":
        server.faults[name] = [fault] * 9
        with pytest.raises(MissingDataError, match=words):
            download(Remote(server.url + name), tmp_path / name)
    assert len(server.requests) == requests
    assert capsys.readouterr().err.count(words) == 1


def test_a_long_pause_in_the_middle_of_a_file_is_not_asked_for_again(server, tmp_path):
    server.files["a"], server.faults["a"] = bytes(1 << 18), ["cut", *[(429, "600")] * 9]
    with pytest.raises(MissingDataError, match="429"):
        download(Remote(server.url + "a"), tmp_path / "a")
    assert len(server.requests) == 2


def test_a_host_is_asked_again_after_its_rest(server, tmp_path, monkeypatch):
    server.files["a"], server.faults["a"] = b"content", [503] * 4
    with pytest.raises(MissingDataError, match="503"):
        download(Remote(server.url + "a"), tmp_path / "a")
    monkeypatch.setattr(downloading, "REST_SECONDS", 0)
    download(Remote(server.url + "a"), tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == b"content"


def test_a_slow_host_is_named_while_we_wait(server, tmp_path, monkeypatch):
    said = threading.Event()
    monkeypatch.setattr(downloading, "NOTICE_SECONDS", 0)
    monkeypatch.setattr(downloading, "say", lambda line: line.startswith("Still waiting for 127.0.0.1") and said.set())
    server.files["a"], server.before_get = b"content", lambda path: said.wait(10)
    download(Remote(server.url + "a"), tmp_path / "a")
    assert said.is_set()


def test_a_proxy_that_refuses_is_named_without_its_password(server, tmp_path, monkeypatch):
    for name in ("NO_PROXY", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("https_proxy", server.url.replace("//", "//user:secret@"))  # It does not know CONNECT.
    with pytest.raises(MissingDataError, match=r"through the proxy \(.*501") as raised:
        download(Remote(server.url.replace("http", "https") + "a"), tmp_path / "a")
    assert "secret" not in str(raised.value)


@pytest.fixture
def inspected(server, tmp_path, monkeypatch):
    """A file behind TLS, whose certificate comes from the authority in root.pem."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "root.pem")
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    secure = Server()
    secure.socket = context.wrap_socket(secure.socket, server_side=True)
    secure.files["a"] = b"content"
    with secure:
        yield Remote(secure.url.replace("http", "https") + "a")
    connections.session.cache_clear()


def test_a_certificate_that_is_not_trusted_is_named_as_the_cause(inspected, tmp_path):
    with pytest.raises(MissingDataError, match=r"certificate of 127\.0\.0\.1:\d+ is not trusted.*REQUESTS_CA_BUNDLE"):
        download(inspected, tmp_path / "a")


# OpenSSL finds the system's certificates by SSL_CERT_FILE, which requests alone ignores.
@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_the_system_s_certificates_and_a_named_one_are_trusted(inspected, tmp_path, monkeypatch, variable):
    if variable == "SSL_CERT_FILE" and sys.platform != "linux":
        pytest.skip("needs a system whose certificates are OpenSSL's")
    monkeypatch.setenv(variable, str(tmp_path / "root.pem"))
    download(inspected, tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == b"content"


def test_a_certificate_file_that_does_not_exist_is_named(inspected, tmp_path, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
    with pytest.raises(MissingDataError, match=r"cannot be reached.*absent\.pem"):
        download(inspected, tmp_path / "a")
