"""Packing runs, merging packs, and judging them without data."""

import csv
import hashlib
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import layouts
from support.untrained import pretend_to_train

from dsn_lite import DataWarning, InputError, pack, reproduce
from dsn_lite.experiments import dispatch

TABLE5 = "deepsleepnet-lite/table5"


@pytest.fixture(scope="module")
def shared(whole_sets, tmp_path_factory):
    """Two machines' packs of Table V's folds, and the claims of one that then trained them all."""
    folder = tmp_path_factory.mktemp("machines")
    options = {"retrain": True, "seed": 1, "data": whole_sets}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatch, "run_job", pretend_to_train)
        for name, fold in (("Lab A", "1-12"), ("Lab <B>", "13-20")):
            reproduce(TABLE5, fold=fold, out=folder / fold, **options)
            pack(folder / fold, by=name, out=folder / f"{fold}.zip")
        own = reproduce(TABLE5, out=folder / "13-20", **options)
    return folder / "1-12.zip", folder / "13-20.zip", own


def measured(claims):
    return {(claim.row, claim.column): claim for claim in claims if claim.evidence in ("retrained", "reduced")}


def notes(claims):
    return " ".join({claim.note for claim in claims})


def test_merged_packs_give_the_trainers_own_numbers_and_say_whose_they_are(run, shared, tmp_path):
    *packs, own = shared
    assert run("pack", *packs, packs[0], "--out", tmp_path / "all.zip")[0] == 0
    status, _, errors = run("reproduce", TABLE5, "--pack", tmp_path / "all.zip", "--out", tmp_path)
    assert status == 0
    assert "20 packed run(s) of Lab A and Lab <B>" in errors
    judged = measured(reproduce(TABLE5, packs=packs))
    assert {cell: (claim.reproduced, claim.verdict) for cell, claim in judged.items()} == {
        cell: (claim.reproduced, claim.verdict) for cell, claim in measured(own).items()
    }
    rows = list(csv.DictReader((tmp_path / "claims.csv").read_text("utf-8").splitlines()))
    assert {(row["evidence"], "runs of Lab A and Lab <B>." in row["note"]) for row in rows} == {("retrained", True)}
    assert "<B>" not in (tmp_path / "index.html").read_text("utf-8")


def test_a_pack_holds_no_weights_and_no_paths(shared):
    with zipfile.ZipFile(shared[0]) as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"pack.json", "runs", "predictions"}
        assert not any(bytes(shared[0].parents[1]) in archive.read(name) for name in archive.namelist())


def gap(*packs, table=TABLE5):
    claims = reproduce(table, packs=packs)
    assert not any(claim.evidence == "retrained" for claim in claims)
    return notes(claims)


def test_missing_folds_are_named_and_nothing_is_judged(shared):
    assert "hold 12 of its 20 trainings, and lack “uniform on sleep-edf-2013, fold 13”" in gap(shared[0])


def test_packs_of_another_table_are_refused(shared):
    with pytest.raises(InputError, match=r"No run in .*1-12\.zip belongs to these tables"):
        reproduce("alvarez-estevez", packs=shared[0])


def edited(source, target, change):
    """`change` gets the members by name, with the JSON parsed."""
    with zipfile.ZipFile(source) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members = {name: json.loads(raw) if name.endswith(".json") else raw for name, raw in members.items()}
    change(members)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content if isinstance(content, bytes) else json.dumps(content))
    return target


def first_prediction(members):
    return next(iter(members["runs/1.json"]["predictions"].values()))


def with_bytes(alter):
    """Under the right checksum, as someone would who meant it."""

    def change(members):
        entry = first_prediction(members)
        raw = alter(members[f"predictions/{entry['sha256']}"])
        entry["sha256"] = hashlib.sha256(raw).hexdigest()
        members[f"predictions/{entry['sha256']}"] = raw

    return change


def without_samples(members):
    with_bytes(lambda raw: raw[: 60 * 21])(members)
    first_prediction(members)["samples"] = 0


def with_a_leak(members):
    split = members["runs/1.json"]["design"]["split"]
    split["train"] += split["test"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda members: members["runs/1.json"]["design"]["recipe"].update(max_passes=1), "another recipe"),
        (lambda members: members["runs/1.json"]["design"]["network"].update(context=5), "another network"),
        (with_a_leak, "another split"),
        (lambda members: members["runs/1.json"]["predictions"].popitem(), "has not predicted SC4"),
        (without_samples, "fewer than 30 Monte Carlo samples"),
    ],
)
def test_a_run_that_departs_from_the_protocol_does_not_count(shared, tmp_path, change, message):
    assert message in gap(edited(shared[0], tmp_path / "other.zip", change), shared[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda members: members["pack.json"].update(format=2), "Upgrade dsn-lite"),
        (lambda members: members["pack.json"].update(kind="model"), "it is a model"),
        (lambda members: members["pack.json"].update(runs=10**9), "runs cannot be"),
        (lambda members: members.pop("runs/3.json"), "runs/3.json"),
        (lambda members: members.update({"runs/1.json": b"[" * 100_000}), "recursion"),
        (lambda members: members.update(padding=bytes(50_000_000)), "implausible size"),
        (lambda members: members["runs/1.json"].update(by="x\x1b[2J"), "by cannot be"),
        (lambda members: members["runs/1.json"].update(by=" "), "whose run"),
        (lambda members: members["runs/1.json"].update(passes=float("nan")), "passes cannot be"),
        (lambda members: first_prediction(members).update(sha256="../../outside"), "stated size"),
        (lambda members: first_prediction(members).update(epochs=99_999), "stated size"),
        (lambda members: members.update({n: r[::-1] for n, r in members.items() if "." not in n}), "wrong checksum"),
        (with_bytes(lambda raw: b"\x09" + raw[1:]), "not a scoring"),
        (with_bytes(lambda raw: raw[:-4] + np.float32("nan").tobytes()), "not probabilities"),
    ],
)
def test_a_damaged_or_hostile_pack_is_refused_and_not_merged(shared, tmp_path, change, message):
    bad = edited(shared[0], tmp_path / "bad.zip", change)
    with pytest.raises(InputError, match=rf"bad\.zip.*{message}"):
        reproduce(TABLE5, packs=[bad, shared[1]])
    with pytest.raises(InputError, match=rf"bad\.zip.*{message}"):
        pack(bad, out=tmp_path / "merged.zip")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.zip"]


@pytest.mark.parametrize("content", [b"", b"not a zip", "half", None])
def test_a_file_that_is_no_pack_is_refused(run, shared, tmp_path, content):
    if content is not None:
        (tmp_path / "a.zip").write_bytes(shared[0].read_bytes()[:100_000] if content == "half" else content)
    status, _, errors = run("reproduce", TABLE5, "--pack", tmp_path / "a.zip", "--out", tmp_path)
    assert status == 2
    assert "a.zip is not a sound dsn-lite pack" in errors


@pytest.fixture(scope="module")
def by_database(whole_sets, tmp_path_factory):
    """Alvarez-Estevez on four machines, named after their `--only`."""
    folder = tmp_path_factory.mktemp("databases")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatch, "run_job", pretend_to_train)
        for only in ("CNN_1", "CNN_3", "CNN_1,Dublin", "CNN_1,DREAMS"):
            reproduce("alvarez-estevez/table1", retrain=True, only=only, data=whole_sets, out=folder / only)
            pack(folder / only, by=only, out=folder / f"{only}.zip")
    return folder


def test_machines_can_share_the_configurations(by_database):
    packs = [by_database / "CNN_1.zip", by_database / "CNN_3.zip"]
    judged = measured(reproduce("alvarez-estevez/table2", packs=packs))
    assert {claim.evidence for claim in judged.values()} == {"retrained"}
    assert {row for row, _ in judged} == {f"{one} CNN_{size}" for one in ("Dublin", "DREAMS") for size in (1, 3)}
    assert len(measured(reproduce("alvarez-estevez/table2", packs=packs, only="CNN_3"))) == 4


def test_machines_with_different_databases_give_no_cell_across_them(by_database):
    packs = [by_database / "CNN_1,Dublin.zip", by_database / "CNN_1,DREAMS.zip"]
    assert set(measured(reproduce("alvarez-estevez/table2", packs=packs))) == {
        ("Dublin CNN_1", "M(Dublin)"),
        ("DREAMS CNN_1", "M(DREAMS)"),
    }


JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 40) | st.sampled_from(["", "Dublin", "dublin", "subject", 1e300]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["dublin", "x"]), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=40)
@given(st.data())
def test_any_change_to_a_description_gives_a_ledger_or_a_clear_error(by_database, data):
    def change(members):
        holder, key = members, "runs/1.json"
        while isinstance(inner := holder[key], dict | list) and inner and data.draw(st.integers(0, 3)):
            holder, key = (
                inner,
                data.draw(st.sampled_from(list(inner) if isinstance(inner, dict) else range(len(inner)))),
            )
        holder[key] = data.draw(JSON)

    changed = edited(by_database / "CNN_1,Dublin.zip", by_database / "changed.zip", change)
    try:
        assert len(reproduce("alvarez-estevez/table1", packs=changed)) == 336
    except InputError as error:
        assert "changed.zip" in str(error)  # noqa: PT017


def test_a_trial_stays_reduced_in_a_pack_and_gated_stages_get_a_warning(trained, tmp_path):
    for number in range(3):
        layouts.nsrr(tmp_path, "shhs", "shhs2", f"shhs2-20000{number}", layouts.SHHS)
    reproduce("alvarez-estevez/table1", retrain=True, only="CNN_1", passes=2, data=tmp_path, out=tmp_path / "out")
    with pytest.warns(DataWarning, match="scored stages of shhs2"):
        packed = pack(tmp_path / "out", by="A", out=tmp_path / "a.zip")
    assert "3 of 100 nights of shhs2; at most 2 pass(es). From the packed runs of A." in gap(
        packed, table="alvarez-estevez/table1"
    )


def test_an_unfinished_run_is_passed_over_with_a_warning(by_database, tmp_path):
    shutil.copytree(by_database / "CNN_1", tmp_path / "out")
    next(tmp_path.rglob("protocol.json")).unlink()
    with pytest.warns(DataWarning, match=r"1 run\(s\) are not packed"):
        assert "hold 1 of its 2" in gap(pack(tmp_path / "out", by="A", out=tmp_path / "a.zip"), table="alvarez-estevez")


def test_packing_overwrites_nothing_but_an_earlier_pack(run, by_database, tmp_path):
    source, notes_file = by_database / "CNN_1", tmp_path / "notes.txt"
    notes_file.write_text("mine")
    refusals = {
        "is not a pack": (source, "--by", "A", "--out", notes_file),
        "is an input": (f"{source}.zip", "--out", f"{source}.zip"),
        "is a folder": (source, "--by", "A", "--out", tmp_path),
        "add --by": (source, "--out", tmp_path / "a.zip"),
        "--by cannot": (source, "--by", "A\nB", "--out", tmp_path / "a.zip"),
        "no finished run": (tmp_path, "--by", "A", "--out", tmp_path / "a.zip"),
    }
    for message, arguments in refusals.items():
        status, _, errors = run("pack", *arguments)
        assert (status, message in errors) == (2, True), errors
    assert list(tmp_path.iterdir()) == [notes_file]
    assert notes_file.read_text() == "mine"
    for _ in range(2):
        assert Path(pack(source, by="CNN_1", out=tmp_path / "a.zip")).read_bytes() == Path(f"{source}.zip").read_bytes()
