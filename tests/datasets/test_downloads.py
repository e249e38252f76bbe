"""Against a loopback server that cuts connections and serves error pages."""

import hashlib
import io
import json
import shutil
import struct
import threading
import time
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import layouts
from support.server import Server

from dsn_lite import InputError, MissingDataError, __version__
from dsn_lite.datasets import catalogue
from dsn_lite.datasets.downloads import fetching, manifest, unpack
from dsn_lite.datasets.downloads import transfer as downloading
from dsn_lite.datasets.downloads.hosts import PhysioNet
from dsn_lite.datasets.downloads.transfer import Remote, UnreachableError, download

CONTENT = np.random.default_rng(0).bytes(1 << 21)


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def visible(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


@pytest.fixture
def remote(server):
    server.files["file"] = CONTENT
    return Remote(server.url + "file", len(CONTENT), f"sha256:{sha256(CONTENT)}")


@pytest.mark.parametrize("faults", [[], ["cut"] * 5, ["cut", "no range"], [503, 500], ["cut", 503, "cut"]], ids=str)
def test_a_download_survives(server, remote, tmp_path, faults):
    server.faults["file"] = list(faults)
    download(remote, tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == CONTENT
    assert visible(tmp_path) == ["file"]


def test_a_timeout_is_retried_once_the_host_has_answered(server, remote, tmp_path, monkeypatch):
    downloading.remote_size(remote.url)
    monkeypatch.setattr(downloading, "TIMEOUTS", (5, 0.5))
    server.faults["file"] = ["silent"]
    download(remote, tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == CONTENT


@pytest.fixture
def pauses(monkeypatch):
    """What urllib3 would have slept."""
    asked = []
    monkeypatch.setattr("urllib3.util.retry.time", SimpleNamespace(sleep=asked.append, time=time.time))
    return asked


@pytest.mark.parametrize(("status", "after", "waits"), [(429, "30", [30]), (503, "2", [2]), (503, "soon", [])])
def test_retry_after_is_obeyed(server, remote, tmp_path, pauses, status, after, waits):
    downloading.remote_size(remote.url)
    server.faults["file"] = [(status, after)]
    download(remote, tmp_path / "file")
    assert pauses == waits
    assert visible(tmp_path) == ["file"]


def test_a_pause_of_hours_is_reported_and_not_sat_out(server, remote, tmp_path, pauses):
    server.faults["file"] = [(429, "7200")]
    with pytest.raises(MissingDataError, match=r"429.*tried again in 7200 s"):
        download(remote, tmp_path / "file")
    assert pauses == []
    assert len(server.requests) == 1


def test_requests_name_us_and_share_a_connection(server, remote, tmp_path):
    downloading.remote_size(remote.url)  # The first contact has a session of its own.
    server.connections.clear()
    for name in "abc":
        download(remote, tmp_path / name)
    assert server.agents == {f"dsn-lite/{__version__}"}
    assert len(server.connections) == 1


def test_the_data_folder_gets_nothing_but_the_file(server, remote, tmp_path):
    with pytest.raises(MissingDataError, match="404"):
        download(Remote(server.url + "absent"), tmp_path / "other" / "absent")
    download(remote, tmp_path / "file")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.fixture
def mirror(server, monkeypatch):
    with Server() as running:
        running.files = server.files
        monkeypatch.setattr(downloading, "MIRRORS", {server.url: running.url})
        yield running


def test_every_physionet_address_has_the_mirror():
    hosts = [one.host for one in catalogue.public_datasets().values() if isinstance(one.host, PhysioNet)]
    assert {host.url.startswith(tuple(downloading.MIRRORS)) for host in hosts} == {True}


@pytest.mark.parametrize("faults", [[403], [503] * 4, ["page"], ["cut", 404]], ids=str)
def test_the_main_host_takes_over_from_a_mirror_that_fails(server, mirror, remote, tmp_path, faults):
    mirror.faults["file"] = list(faults)
    download(remote, tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == CONTENT
    assert server.gets("file") == [len(CONTENT) // 2 if "cut" in faults else 0]


def test_a_mirror_with_other_bytes_is_not_believed(mirror, remote, tmp_path):
    mirror.files = {"file": CONTENT[::-1]}
    download(remote, tmp_path / "file")
    assert len(mirror.requests) == 1
    assert (tmp_path / "file").read_bytes() == CONTENT


def test_a_mirror_that_is_down_is_tried_once(mirror, remote, tmp_path, monkeypatch):
    monkeypatch.setattr(downloading, "FIRST_CONTACT_TIMEOUTS", (5, 0.5))
    mirror.faults["file"] = ["silent"]
    for name in "ab":
        download(remote, tmp_path / name)
    assert len(mirror.requests) == 1
    assert visible(tmp_path) == ["a", "b"]


def test_a_later_run_resumes(server, remote, tmp_path):
    server.faults["file"] = ["cut", 404]
    with pytest.raises(MissingDataError, match="404"):
        download(remote, tmp_path / "file")
    assert visible(tmp_path) == []
    download(remote, tmp_path / "file")
    assert server.gets("file")[-1] == len(CONTENT) // 2
    assert (tmp_path / "file").read_bytes() == CONTENT


def test_a_part_that_is_already_whole_is_taken(server, remote, tmp_path):
    (tmp_path / ".file.part").write_bytes(CONTENT)
    download(remote, tmp_path / "file")
    assert server.gets("file") == [len(CONTENT)]
    assert (tmp_path / "file").read_bytes() == CONTENT


@pytest.mark.parametrize("fault", ["page", "disguised page"])
def test_an_error_page_served_as_200_is_not_kept_even_without_a_checksum(server, remote, tmp_path, fault):
    server.faults["file"] = [fault]
    with pytest.raises(MissingDataError, match="web page"):
        download(Remote(remote.url), tmp_path / "file")
    assert visible(tmp_path) == []


def test_a_corrupt_part_fails_once_and_is_not_used_again(remote, tmp_path):
    (tmp_path / ".file.part").write_bytes(b"garbage")
    with pytest.raises(MissingDataError, match="checksum"):
        download(remote, tmp_path / "file")
    download(remote, tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == CONTENT


def test_offline_makes_no_request(server, remote, tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_OFFLINE", "1")
    with pytest.raises(UnreachableError, match="DSN_LITE_OFFLINE"):
        download(remote, tmp_path / "file")
    assert server.requests == []


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def small_files(server, monkeypatch):
    server.files |= {"a": b"weights", "b": zipped({"top/in/1.json": "[0,\n 1]", "top/README.md": "anything"})}
    rows = [
        manifest.Artifact("paper/a.bin", server.url + "a", 7, sha256(b"weights"), ()),
        manifest.Artifact("b.zip", server.url + "b", 1, sha256(b"in/1.json\n[0,1]\n"), ("in/",)),
    ]
    table = {row.path: row for row in rows}
    monkeypatch.setattr(manifest, "artifacts", lambda: table)
    return table


def test_small_files_are_fetched_once_and_verified_at_every_use(server, small_files, tmp_path):
    for _ in range(2):
        assert manifest.obtain(small_files, tmp_path)[0].read_bytes() == b"weights"
    assert len(server.requests) == 2
    (tmp_path / "b.zip").write_bytes(zipped({"top/in/1.json": "[0, 2]"}))
    with pytest.raises(InputError, match=r"b\.zip is damaged"):
        manifest.obtain(small_files, tmp_path)


def test_without_a_network_the_error_names_the_remedy_and_other_hosts_are_still_asked(small_files, tmp_path):
    with Server() as stopped:
        small_files["paper/a.bin"] = replace(small_files["paper/a.bin"], url=stopped.url + "a")
    with pytest.raises(MissingDataError, match=r"a\.bin is missing.*cannot be reached.*data fetch small-files.*copy"):
        manifest.obtain(small_files, tmp_path)
    assert visible(tmp_path) == ["b.zip"]


def test_the_manifest_matches_the_real_files(real):
    present = [artifact for artifact in manifest.artifacts().values() if (real() / artifact.path).exists()]
    assert present
    assert [artifact.path for artifact in present if artifact.fault(real() / artifact.path)] == []


@pytest.fixture
def hosted(server, monkeypatch):
    def point_at_server(name, url=""):
        dataset = catalogue.public_dataset(name)
        monkeypatch.setitem(
            catalogue.public_datasets(), name, replace(dataset, host=replace(dataset.host, url=server.url + url))
        )

    return point_at_server


@pytest.fixture
def physionet(server, hosted, tmp_path):
    for name in ("ucddb002", "ucddb003"):
        layouts.dublin(tmp_path / "origin", name)
    server.files |= {path.name: path.read_bytes() for path in (tmp_path / "origin").rglob("*.*")}
    server.files["SHA256SUMS.txt"] = "".join(f"{sha256(raw)} {name}\n" for name, raw in server.files.items()).encode()
    hosted("dublin")
    return tmp_path / "data"


def test_fetch_states_the_size_and_waits_for_a_yes(run, server, physionet):
    status, output, errors = run("data", "fetch", "dublin", "--data", physionet)
    assert status == 2
    assert "4 file(s), 0.6 MB" in output
    assert "--yes" in errors
    assert not server.gets("ucddb002.rec")


def test_fetch_list_and_verify(run, server, physionet):
    server.faults |= {"ucddb002.rec": ["page"], "ucddb003.rec": ["cut"]}
    status, _, errors = run("data", "fetch", "dublin", "--yes", "--data", physionet)
    assert status == 2
    assert "still lacks ucddb002.rec" in errors
    assert "2 of 25 nights" in run("data", "fetch", "dublin", "--yes", "--data", physionet)[1]
    assert len(server.gets("ucddb003.rec")) == 2
    assert server.gets("ucddb002_lifecard.edf") == []
    assert ["dublin", "2", "25"] in [
        line.split()[:3] for line in run("data", "list", "--data", physionet)[1].splitlines()
    ]
    assert run("data", "verify", "dublin", "--data", physionet)[:2] == (
        0,
        "dublin: 4 right checksum(s), 2 readable night(s)\n",
    )
    (physionet / "ucddb" / "ucddb003_stage.txt").write_text("0\n")
    status, _, errors = run("data", "verify", "--data", physionet)
    assert status == 1
    assert "ucddb003_stage.txt has the wrong checksum" in errors


@pytest.mark.parametrize("name", ["dublin", "Dublin"])
def test_verify_complete_fails_for_a_set_that_lacks_nights(run, physionet, name):
    run("data", "fetch", "dublin", "--yes", "--data", physionet)
    status, _, errors = run("data", "verify", name, "--complete", "--data", physionet)
    assert status == 1
    assert "2 of its 25 nights" in errors


def test_verify_complete_fails_until_the_small_files_are_there(run, small_files, tmp_path, monkeypatch):
    monkeypatch.setattr("dsn_lite.datasets.downloads.verifying.artifacts", lambda: small_files)
    command = "data", "verify", "small-files", "--data", tmp_path
    assert run(*command)[0] == 0
    assert run(*command, "--complete")[0] == 1
    run("data", "fetch", "small-files", "--data", tmp_path)
    assert run(*command, "--complete")[0] == 0


def test_a_set_comes_from_the_mirror_several_files_at_once(run, server, physionet, mirror):
    together = threading.Barrier(4, timeout=30)
    mirror.before_get = lambda path: path.startswith("ucddb") and together.wait()
    assert "2 of 25 nights" in run("data", "fetch", "dublin", "--yes", "--data", physionet)[1]
    assert server.requests == []
    assert not together.broken


def test_a_mirror_without_the_set_leaves_it_to_the_main_host(run, physionet, mirror):
    mirror.files = {"SHA256SUMS.txt": b"<Error>NoSuchKey</Error>"}
    assert "2 of 25 nights" in run("data", "fetch", "dublin", "--yes", "--data", physionet)[1]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_stops_the_fetch_and_says_so(run, physionet):
    (physionet / "ucddb").mkdir(parents=True)
    (physionet / "ucddb" / ".ucddb002.rec.part").symlink_to("/dev/full")
    status, _, errors = run("data", "fetch", "dublin", "--yes", "--data", physionet)
    assert status == 2
    assert "No space left" in errors
    assert not (physionet / "ucddb" / "ucddb002.rec").exists()


@pytest.fixture
def zenodo(server, hosted, tmp_path):
    layouts.dod(tmp_path / "night.h5", layouts.DOD_H)
    raw = zipped({"any/aaaa.h5": (tmp_path / "night.h5").read_bytes(), "__MACOSX/any/._aaaa.h5": "litter"})
    files = [
        {"key": key, "size": len(raw), "checksum": f"md5:{hashlib.md5(raw).hexdigest()}"}
        for key in ("dodh.zip", "dodo.zip")
    ]
    server.files |= {"record": json.dumps({"files": files}).encode(), "record/files/dodh.zip/content": raw}
    hosted("dod-h", "record")
    return len(raw)


def test_the_disk_check_counts_the_room_for_unpacking(run, server, zenodo, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching.shutil, "disk_usage", lambda folder: SimpleNamespace(free=1.5 * zenodo))
    status, _, errors = run("data", "fetch", "dod-h", "-y", "--data", tmp_path / "data")
    assert status == 2
    assert "to unpack it" in errors
    assert server.gets("record/files/dodh.zip/content") == []


def test_a_zenodo_archive_is_verified_and_unpacked(run, server, zenodo, tmp_path):
    assert "1 of 25 nights" in run("data", "fetch", "dod-h", "-y", "--data", tmp_path / "data")[1]
    (tmp_path / "data" / "dod" / "dodh.zip").unlink()
    assert run("data", "fetch", "dod-h", "-y", "--data", tmp_path / "data")[0] == 0
    assert len(server.gets("record/files/dodh.zip/content")) == 1


def stored_rar(name, content):
    """RAR 4 without compression."""

    def block(body):
        return struct.pack("<H", zlib.crc32(body) & 0xFFFF) + body

    sizes = struct.pack(
        "<IIBIIBBHI", len(content), len(content), 3, zlib.crc32(content), 0x21 << 16, 20, 0x30, len(name), 0o100644
    )
    file = block(struct.pack("<BHH", 0x74, 0x8000, 32 + len(name)) + sizes + name)
    return (
        b"Rar!\x1a\x07\0"
        + block(struct.pack("<BHH6x", 0x73, 0, 13))
        + file
        + content
        + block(struct.pack("<BHH", 0x7B, 0x4000, 7))
    )


@pytest.mark.skipif(not (shutil.which("unrar") or shutil.which("bsdtar")), reason="needs unrar or bsdtar")
def test_a_rar_archive_is_unpacked(tmp_path):
    (tmp_path / "1.rar").write_bytes(stored_rar(b"1_1.txt", b"0\n5\n"))
    unpack.unpack(tmp_path / "1.rar")
    assert (tmp_path / "1" / "1_1.txt").read_bytes() == b"0\n5\n"


def test_without_a_rar_program_the_error_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "1.rar").write_bytes(stored_rar(b"1_1.txt", b"0\n"))
    with pytest.raises(MissingDataError, match="Install unrar or bsdtar"):
        unpack.unpack(tmp_path / "1.rar")
    assert visible(tmp_path) == ["1.rar"]


@pytest.mark.parametrize(
    "index", [f"{'0' * 64} ../outside.edf", f"{'0' * 64} /outside.edf", "<html>Down for maintenance</html>"]
)
def test_a_bad_list_of_files_is_refused(index):
    with pytest.raises(MissingDataError, match=r"outside the data set|none of the expected"):
        PhysioNet("http://127.0.0.1/").listing(index)


def test_a_gated_set_says_how_to_apply_and_where_the_files_go(run, tmp_path):
    status, _, errors = run("data", "fetch", "shhs2", "--data", tmp_path)
    assert status == 2
    assert "sleepdata.org" in errors
    assert str(tmp_path / "shhs") in errors


def test_isruc_gets_instructions(run, tmp_path):
    status, _, errors = run("data", "fetch", "isruc1", "--data", tmp_path)
    assert (status, "MEGA" in errors, "page_id=48" in errors, str(tmp_path / "isruc") in errors) == (2, *[True] * 3)
