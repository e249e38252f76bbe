import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsn_lite import DataWarning, InputError, Night
from dsn_lite.api.splitting import split_in_folds


def night(name, subject=None):
    return Night.from_arrays(np.arange(3000.0)[None], [0], rate=100, labels="C3", name=name, subject=subject)


SUBJECTS = {"SC4001E0": "p0", "SC4002E0": "p0", "SC4011E0": "p1", "SC4021E0": "p2", "site_n3": "p3"}
NIGHTS = [night(name, subject) for name, subject in SUBJECTS.items()]
EXPORTED = [
    f"{fold},{part},{name},"
    for fold, parts in {
        2: {"train": "SC4021", "validation": "n3", "test": "SC4001 SC4002 SC4011"},
        10: {"train": "SC4001 SC4002", "validation": "SC4011", "test": "SC4021 n3"},
    }.items()
    for part, nights in parts.items()
    for name in nights.split()
]


def splits(folder, *lines, nights=NIGHTS):
    (folder / "folds.csv").write_text("\n".join(lines))
    return split_in_folds(nights, folder / "out", folder, 0)


@given(st.permutations(EXPORTED))
def test_exported_folds_are_followed_in_any_order_of_rows(tmp_path, rows):
    assert [split.names() for split in splits(tmp_path, "fold,part,night,subject", *rows)] == [
        {"train": ["SC4021E0"], "validation": ["site_n3"], "test": ["SC4001E0", "SC4002E0", "SC4011E0"]},
        {"train": ["SC4001E0", "SC4002E0"], "validation": ["SC4011E0"], "test": ["SC4021E0", "site_n3"]},
    ]


def test_a_table_of_subjects_gives_the_test_sets_and_validation_is_drawn(tmp_path):
    first, _ = splits(tmp_path, "Subject;Fold", "P0;1", "p1;1", "p2;2", "p3;2")
    assert first.names()["test"] == ["SC4001E0", "SC4002E0", "SC4011E0"]
    assert len(first.validation) == 1


def test_dictionaries_of_names_or_nights_serve_too(tmp_path):
    folds = split_in_folds(NIGHTS, tmp_path, [{"test": NIGHTS[:3]}, {"test": ["SC4021E0-PSG.edf", "site_n3"]}], 0)
    assert [len(split.test) for split in folds] == [3, 2]


def test_a_subject_that_only_the_table_knows_keeps_their_nights_together(tmp_path):
    nights = list(map(night, "abcd"))
    with pytest.raises(InputError, match="fold 1: Subject x is in both"):
        splits(tmp_path, "night,subject,fold", "a,x,1", "b,x,2", "c,y,1", "d,z,2", nights=nights)


def test_nights_that_are_not_here_are_named(tmp_path):
    with pytest.warns(DataWarning, match="not among those given: p9"):
        splits(tmp_path, "subject,fold", "p0,1", "p1,1", "p2,2", "p3,2", "p9,2")


@pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b 1,2", "is not a table of folds"),
        ("subject,fold p0,1 p1,2 p2,2", "gives no fold to site_n3"),
        ("subject,fold p0,1 p1,2 p2,2 p3,1 p3,2", "tests site_n3 in several folds"),
        ("subject,fold p0,1 p1,", "line 3: the fold or the night is missing"),
        ("subject,fold,part p0,1,holdout", "line 2: 'holdout' is not a part"),
        ("subject,fold p0,1 p1,1 p2,1 p3,1", "fold 1: None of the nights is in its training set"),
        ("subject,fold p0,1 p1,1 p2,2 p3,2 p9,3", "fold 3: None of the nights is in its test set"),
        ("night,fold SC4001,1 SC4002,2 SC4011,1 SC4021,2 n3,2", "fold 1: Subject p0 is in both"),
    ],
)
def test_faulty_folds_are_refused_with_file_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"folds\.csv.*{cause}"):
        splits(tmp_path, *text.split())
