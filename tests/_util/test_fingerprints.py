import hashlib
import os

import pytest

from dsn_lite._util import fingerprints
from dsn_lite._util.outputs import own_outputs


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(fingerprints, "_SETTLED_NS", -1)
    (tmp_path / "night.edf").write_bytes(bytes(3 << 20))
    return tmp_path / "night.edf"


def in_a_new_process(path):
    fingerprints._remembered.cache_clear()
    return fingerprints.of_content(path)


def test_a_change_in_the_middle_shows_although_size_and_date_are_kept(large):
    before, status = fingerprints.of_content(large), large.stat()
    while large.stat().st_ctime_ns == status.st_ctime_ns:
        large.write_bytes(bytes(1 << 20) + b"\1" + bytes((2 << 20) - 1))
        os.utime(large, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert before != in_a_new_process(large) == hashlib.sha256(large.read_bytes()).hexdigest()


def test_an_untouched_file_is_not_read_again(large, monkeypatch):
    first = fingerprints.of_content(large)
    monkeypatch.setattr(fingerprints, "digest", None)
    assert in_a_new_process(large) == first


def test_a_damaged_or_unwritable_cache_changes_nothing(large, monkeypatch):
    first = fingerprints.of_content(large)
    [note] = large.parent.glob("cache/contents/*")
    note.write_text("0" + note.read_text())
    assert in_a_new_process(large) == first
    monkeypatch.setenv("DSN_LITE_CACHE", str(large))
    assert in_a_new_process(large) == first


def test_a_damaged_cache_is_mended_while_outputs_are_written(tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "key.json").write_text('["cut o')
    with own_outputs():
        fingerprints.remembered("figures", "key", lambda: "drawn")
    assert fingerprints.remembered("figures", "key", lambda: "drawn again") == "drawn"
