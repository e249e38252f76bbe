"""One prediction, saved in the many ways that researchers save theirs."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import write_labelled
from support.staged import random_stages, write_staged, write_stages

from dsn_lite import DataWarning, Hypnogram, InputError, evaluate, find_nights, read_recording
from dsn_lite.recordings.hypnogram import STAGES

TRUTH = random_stages(1)
STAGED = np.where(np.arange(240) % 5 == 2, (TRUTH + 1) % 5, TRUTH)
OTHER = np.where(np.arange(240) % 4 == 1, (TRUTH + 2) % 5, TRUTH)  # another model's, with an accuracy of 0.75
SHARES = 0.05 + 0.75 * np.eye(5)[STAGED]
NAMES, EPOCHS = np.array(STAGES), np.arange(240)
SHUFFLED = np.random.default_rng(0).permutation(240)
CLOCK = pd.date_range("2024-01-10 23:00", periods=240, freq="30s")


def frame(**columns):
    return pd.DataFrame(columns)


def shares(names):
    return pd.DataFrame(SHARES, columns=list(names))


def csv(table, index=False, **options):
    return lambda path: table.to_csv(path, index=index, **options)


def npz(**arrays):
    return lambda path: np.savez(path, **arrays)


def text(content):
    return lambda path: path.write_text(content if isinstance(content, str) else json.dumps(content))


BOTH = frame(y_true=TRUTH, y_pred=STAGED)
PAIRS = """y_true,y_pred label,prediction target,prediction stage_hum,stage_ai truth,pred GroundTruth,Predicted
gt,output y,y_hat ytrue,ypred actual,predicted manual,auto expert,model stage,prediction true_stage,stage label,stage
y_test,y_pred reference,cnn labels,preds psg_stage,device_stage Manuell,Automatisch scorer,yasa""".split()  # noqa: SIM905
WITH_LABELS = {f"{pair}.csv": csv(frame(**dict(zip(pair.split(","), (TRUTH, STAGED), strict=True)))) for pair in PAIRS}
WITH_LABELS |= {
    "swapped.csv": csv(BOTH[["y_pred", "y_true"]]),
    "index.csv": csv(BOTH, index=True),
    "floats.csv": csv(BOTH.astype(float), sep=";", decimal=","),
    "blanks.txt": csv(BOTH, sep=" "),
    "of-r.csv": csv(BOTH, index=True, index_label=False, quoting=2),
    "title.csv": text("Predictions of night 1\nModel,cnn\nSeed,3\n\n" + BOTH.to_csv(index=False)),
    "total.csv": text(BOTH.assign(subject="p1")[["subject", *BOTH]].to_csv(index=False) + "Total,480,470"),
    "savetxt.txt": lambda path: np.savetxt(path, BOTH, header="y_true y_pred"),
    "workbook.xlsx": lambda path: BOTH.to_excel(path),
    "words.tsv": csv(frame(true=NAMES[TRUTH], pred=np.array(["Wake", "S1", "S2", "N4", "R"])[STAGED]), sep="\t"),
    "other-codes.csv": csv(frame(y_true=NAMES[TRUTH], y_pred=(STAGED + 1) % 5, pred_name=NAMES[STAGED])),
    "extras.csv": csv(BOTH.assign(fold=3, model="cnn", correct=TRUTH == STAGED, confidence=0.8, apnea_pred=EPOCHS % 2)),
    "like-a-header.csv": csv(frame(fold=0, seed=1, y_true=TRUTH, y_pred=STAGED, confidence=0.5)),
    "exact-name.csv": csv(BOTH.assign(y_pred_raw=OTHER)),
    "by-epoch.csv": csv(BOTH.assign(epoch=EPOCHS + 1).iloc[SHUFFLED]),
    "by-onset.csv": csv(BOTH.assign(onset=30 * EPOCHS, duration=30).iloc[::-1]),
    "by-clock.csv": csv(BOTH.assign(time=CLOCK).iloc[SHUFFLED]),
    "by-unix-time.csv": csv(BOTH.assign(timestamp=1.7e9 + 30 * EPOCHS)),
    "by-sample.csv": csv(BOTH.assign(start=3000 * EPOCHS).iloc[SHUFFLED]),
    "by-index.csv": csv(BOTH.iloc[SHUFFLED], index=True),
    "half-epochs.csv": csv(BOTH.loc[EPOCHS.repeat(2)].assign(onset=15 * np.arange(480))),
    "our-names.csv": csv(shares(f"p_{name}" for name in STAGES).assign(y_true=TRUTH, y_pred=STAGED)),
    "stage-is-true.csv": csv(shares(f"p_{name}" for name in STAGES).assign(stage=NAMES[TRUTH])),
    "numbered.csv": csv(shares(f"prob_{stage}" for stage in range(5)).assign(label=TRUTH)),
    "stage-numbers.csv": csv(shares(f"stage_{stage}" for stage in range(5)).assign(label=TRUTH)),
    "unnamed.csv": csv(shares(range(5)).assign(y_true=TRUTH), index=True),
    "lists.csv": csv(frame(y_true=TRUTH, probs=list(SHARES))),
    "one-hot.csv": csv(
        pd.DataFrame(np.c_[np.eye(5)[TRUTH], SHARES], columns=[f"{a}_{b}" for a in ("true", "pred") for b in STAGES])
    ),
    "lines.jsonl": lambda path: BOTH.to_json(path, orient="records", lines=True),
    "arrays.json": text(BOTH.to_dict("list") | {"accuracy": 0.8, "model": "cnn"}),
    "by-stage.json": text({"labels": TRUTH.tolist(), "proba": shares(STAGES).to_dict("list")}),
    "words.npz": npz(y_true=NAMES[TRUTH], y_pred=np.array(["Wake", "S1", "S2", "N4", "R"], object)[STAGED]),
    "one-hot.npz": npz(y_true=np.eye(5)[TRUTH], y_pred=SHARES),
    "column.npz": npz(y_true=TRUTH[:, None], y_pred=STAGED[None]),
    "classes.npz": npz(y_true=NAMES[TRUTH], probs=SHARES[:, ::-1], classes=NAMES[::-1]),
    "more.npz": npz(y_true=TRUTH, probs=SHARES, logits=np.log(SHARES) + 3, features=np.ones((240, 64)), f1=np.ones(5)),
    "by-epoch.npz": npz(y_true=TRUTH[SHUFFLED], y_pred=STAGED[SHUFFLED], epoch=SHUFFLED),
    "sequences.npz": npz(y_true=TRUTH.reshape(-1, 20), y_pred=SHARES.reshape(-1, 20, 5)),
    "samples.npz": npz(y_true=TRUTH, probs=np.stack([SHARES, SHARES])),
    "nested.json": text({"meta": {"seed": 1}, "results": BOTH.to_dict("list")}),
    "usleep.csv": csv(frame(consensus=TRUTH, usleep=STAGED)),
    "two-labels.csv": csv(frame(true_labels=TRUTH, cnn_labels=STAGED)),
    "batches.npz": npz(
        **{name: np.array(np.split(BOTH[name].to_numpy(), range(32, 240, 32)), object) for name in BOTH}
    ),
}
for orient in ("records", "columns", "index", "split", "table"):
    WITH_LABELS[f"{orient}.json"] = lambda path, orient=orient: BOTH.to_json(path, orient=orient)

WITHOUT_LABELS = {
    "frame.csv": csv(shares(range(5)), index=True),
    "frame-without-index.csv": csv(shares(range(5))),
    "frame-without-header.csv": csv(shares(range(5)), index=True, header=False),
    "frame-shuffled.csv": csv(shares(range(5)).iloc[SHUFFLED], index=True),
    "frame.json": shares(range(5)).to_json,
    "by-epoch.csv": csv(shares(STAGES).assign(epoch=EPOCHS).iloc[SHUFFLED]),
    "by-late-epoch.csv": csv(shares(STAGES).assign(epoch=EPOCHS + 500).iloc[SHUFFLED]),
    "by-window.csv": csv(shares(STAGES).assign(window=EPOCHS).iloc[SHUFFLED]),
    "by-clock.csv": csv(shares(STAGES).set_index(CLOCK.rename("Time")).iloc[::-1], index=True),
    "by-unnamed-clock.csv": csv(shares(STAGES).set_index(CLOCK).iloc[SHUFFLED], index=True),
    "by-index.csv": csv(frame(stage=NAMES[STAGED]).iloc[SHUFFLED], index=True),
    "records.json": text({"predictions": frame(epoch=EPOCHS, stage=STAGED).iloc[SHUFFLED].to_dict("records")}),
    "one-line.txt": text(",".join(map(str, STAGED))),
    "other-order.csv": csv(shares(["Wake", "S1", "S2", "SWS", "REM"]).iloc[:, [0, 4, 1, 2, 3]]),
    "six-classes.csv": csv(shares(STAGES).assign(N3=SHARES[:, 3] / 2, N4=SHARES[:, 3] / 2)),
    "percent.csv": csv(100 * shares(f"P({name}) %" for name in STAGES)),
    "letters.csv": csv(shares("abcde")),
    "own-label.csv": csv(shares(STAGES).assign(label=NAMES[STAGED])),
    "transposed.txt": lambda path: np.savetxt(path, SHARES.T),
    "five-seconds.csv": csv(shares(STAGES).loc[EPOCHS.repeat(6)].assign(onset=5 * np.arange(1440))),
    "savetxt.txt": lambda path: np.savetxt(path, STAGED),
    "integers.txt": csv(pd.Series(STAGED), header=False),
    "series.csv": csv(pd.Series(STAGED), index=True),
    "series-of-floats.csv": csv(pd.Series(STAGED, dtype=float)),
    "series-of-names.csv": csv(pd.Series(NAMES[STAGED])),
    "series.json": pd.Series(STAGED).to_json,
    "named-series.csv": csv(pd.Series(STAGED, name="y_pred")),
    "spelled-out.csv": csv(frame(prediction=STAGED, label=NAMES[STAGED])),
    "changes.csv": csv(
        frame(onset=30 * EPOCHS, prediction=STAGED)[(np.diff(STAGED, prepend=9) != 0) | (EPOCHS == 239)]
    ),
    "words.npy": lambda path: np.save(path, np.array(["Sleep stage W", "S1", "NREM2", "N4", "R"])[STAGED]),
}


@pytest.fixture
def scoring(tmp_path):
    return write_stages(tmp_path / "scorer.csv", TRUTH)


@pytest.fixture
def saved(tmp_path):
    def save(write, name="night.csv"):
        write(tmp_path / name)
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", WITH_LABELS)
def test_true_labels_are_never_scored_as_the_prediction(saved, scoring, name):
    file = saved(WITH_LABELS[name], name)
    for result in (evaluate(file), evaluate(file, scoring)):
        assert (result.epochs, result.agreement.accuracy) == (240, 0.8)


@pytest.mark.parametrize("name", WITHOUT_LABELS)
def test_a_prediction_without_labels_is_read(saved, scoring, name):
    result = evaluate(saved(WITHOUT_LABELS[name], name), scoring)
    assert (result.epochs, result.agreement.accuracy) == (240, 0.8)


@pytest.mark.parametrize(
    "given",
    [BOTH, BOTH.iloc[SHUFFLED], dict(BOTH), shares(STAGES), pd.Series(NAMES[STAGED], dtype="category"), list(STAGED)],
)
def test_objects_in_python_have_the_same_roles(given):
    assert evaluate(given, Hypnogram(TRUTH)).agreement.accuracy == 0.8


@given(st.permutations([*range(5), "y_true", "y_pred", "epoch", "fold"]), st.sampled_from(",;\t|"), st.integers(0, 9))
def test_no_order_of_columns_or_rows_changes_the_result(tmp_path_factory, columns, separator, seed):
    table = shares(range(5)).assign(y_true=TRUTH, y_pred=STAGED, epoch=EPOCHS, fold=1)[columns]
    file = tmp_path_factory.getbasetemp() / "orders.csv"
    table.rename(columns=dict(enumerate(STAGES))).sample(frac=1, random_state=seed).to_csv(file, sep=separator)
    result = evaluate(file, Hypnogram(TRUTH))
    assert result.agreement.accuracy == 0.8
    assert result.calibration.ece == pytest.approx(0)


@pytest.mark.parametrize("codes", [None, "dod"])
def test_the_header_of_a_series_is_no_epoch(saved, scoring, codes):
    with pytest.warns(DataWarning, match="the 0 in its first line"):
        result = evaluate(saved(csv(pd.Series(STAGED))), scoring, codes=codes)
    assert (result.epochs, result.agreement.accuracy) == (240, 0.8)


def test_a_labs_own_words_are_read_in_both_columns(saved):
    words = np.array(["uppe", "ett", "tva", "tre", "drom"])
    codes = ",".join(f"{word}={stage}" for word, stage in zip(words, STAGES, strict=True))
    assert evaluate(saved(csv(frame(y_true=words[TRUTH], y_pred=words[STAGED]))), codes=codes).agreement.accuracy == 0.8


def test_the_header_of_a_series_is_no_epoch_of_the_reference(saved):
    with pytest.warns(DataWarning, match="the 0 in its first line"):
        assert evaluate(STAGED, saved(csv(pd.Series(TRUTH))), codes="dod").agreement.accuracy == 0.8


def test_twin_lists_in_text_are_read_alike(tmp_path):
    np.savetxt(tmp_path / "n1_pred.txt", STAGED, "%d")
    np.savetxt(tmp_path / "n1_true.txt", TRUTH, "%d")
    assert evaluate(tmp_path, tmp_path).agreement.accuracy == 0.8


def test_an_epoch_beyond_the_scoring_does_not_make_the_first_a_header(saved, scoring):
    assert evaluate(saved(csv(pd.Series([*STAGED, 0]), header=False)), scoring).agreement.accuracy == 0.8


@pytest.mark.parametrize("table", [pd.Series(STAGED, name="y_pred"), shares(STAGES)])
def test_a_row_without_an_answer_shifts_nothing(saved, scoring, table):
    result = evaluate(saved(csv(table.reindex(EPOCHS[5:]).reindex(EPOCHS))), scoring)
    assert (result.epochs, result.agreement.accuracy) == (235, 0.8)


@pytest.mark.parametrize("times", [{}, {"onset": 30 * np.arange(150)}, {"epoch": np.arange(50, 200)}])
def test_a_tables_labels_place_it(saved, scoring, times):
    result = evaluate(saved(csv(BOTH[50:200].assign(**times))), scoring)
    assert (result.epochs, result.agreement.accuracy) == (150, 0.8)


def test_times_place_a_table_with_gaps(saved, scoring):
    table = shares(STAGES).assign(onset=30 * EPOCHS).drop([*range(20), *range(100, 120)])
    result = evaluate(saved(csv(table)), scoring)
    assert (result.epochs, result.agreement.accuracy) == (200, 0.8)


def test_times_of_day_are_placed_by_the_recording(tmp_path, saved, scoring):
    recording = read_recording(write_labelled(tmp_path / "night.edf", [("C3", 40)], 7200, 30))
    start = pd.Timestamp.combine(recording.start_date, recording.start_time)
    table = frame(time=pd.date_range(start, periods=240, freq="30s"), prediction=STAGED)[20:]
    result = evaluate(saved(csv(table)), scoring)
    assert (result.epochs, result.agreement.accuracy) == (220, 0.8)


def test_another_nights_labels_are_refused(saved, scoring):
    with pytest.raises(InputError, match="true labels are not this night's"):
        evaluate(saved(csv(BOTH.assign(y_true=random_stages(2), epoch=EPOCHS))), scoring)


def test_another_scorers_labels_leave_it_to_the_times(saved, scoring):
    with pytest.warns(DataWarning, match="placed by its times"):
        assert evaluate(saved(csv(BOTH.assign(y_true=OTHER, epoch=EPOCHS))), scoring).agreement.accuracy == 0.8


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (frame(y_true=TRUTH, pred_cnn=OTHER, pred_lstm=STAGED), {"column": "pred_lstm"}),
        (frame(stage=TRUTH, cnn=STAGED), {"column": "cnn"}),
        (frame(stage=NAMES[TRUTH], cnn=NAMES[STAGED]), {"column": "cnn"}),
        (frame(anna=NAMES[TRUTH], ben=NAMES[STAGED]), {"column": "ben", "reference_column": "anna"}),
        (frame(a=TRUTH, b=STAGED), {"column": 2, "reference_column": 1}),
        (frame(scorer1=OTHER, scorer2=TRUTH, y_pred=STAGED), {"reference_column": "scorer2"}),
    ],
)
@pytest.mark.parametrize("kind", ["csv", "npz"])
def test_a_doubt_is_refused_with_the_flag_that_decides(saved, run, table, options, kind):
    arrays = {name: np.array(table[name].tolist()) for name in table}
    file = saved(csv(table) if kind == "csv" else npz(**arrays), f"night.{kind}")
    flags = [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]
    with pytest.raises(InputError, match=flags[0]):
        evaluate(file)
    assert json.loads(run("evaluate", file, *flags, "--json")[1])["accuracy"] == 0.8


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (frame(y_true=NAMES[TRUTH], y_pred=SHARES[:, 0]), "line 2: y_pred holds 0.05"),
        (frame(y_true=NAMES[TRUTH], prediction=np.where(STAGED, "sleep", "awake")), "prediction holds sleep"),
        (shares(f"p_{n}" for n in range(5)).iloc[:, :4].assign(stage=NAMES[TRUTH]), r"shape \(240, 4\)"),
        (shares(STAGES).assign(stage=NAMES[OTHER]), "If stage is the prediction, choose it with --column"),
        (pd.concat([BOTH, BOTH[::-1].reset_index(drop=True)]).rename_axis("epoch").reset_index(), "several nights"),
        (pd.concat([BOTH.assign(model="cnn"), BOTH.assign(model="lstm")]), "the models cnn, lstm"),
        (frame(stage_hum=NAMES[TRUTH], stage_ai=np.nan), "does not show which is the prediction"),
        (BOTH + 1, "holds 5"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(saved, scoring, table, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(saved(csv(table)), scoring)


def test_a_models_smoothed_stages_are_not_taken_for_the_truth_in_silence(saved):
    with pytest.warns(DataWarning, match="may be the model's own"):
        evaluate(saved(csv(shares(STAGES).assign(stage=np.where(EPOCHS % 20 == 2, TRUTH, STAGED)))))


def test_the_column_of_the_prediction_does_not_choose_the_reference(saved):
    write = csv(frame(onset=30 * EPOCHS, stage_hum=NAMES[TRUTH], stage_ai=NAMES[STAGED]))
    assert evaluate(saved(write), saved(write, "night.scoring.csv"), column="stage_ai").agreement.accuracy == 0.8


def test_a_column_that_only_the_scoring_has_is_the_scorings(saved):
    scorers = saved(csv(frame(onset=30 * EPOCHS, anna=NAMES[OTHER], ben=NAMES[TRUTH])), "scorers.csv")
    assert evaluate(saved(csv(BOTH)), scorers, column="ben").agreement.accuracy == 0.8


def test_a_programs_rows_go_before_a_persons(saved, scoring):
    sides = {"manual": TRUTH, "automated": STAGED}
    rows = pd.concat(frame(onset=30 * EPOCHS, stage=NAMES[stages], scorer=name) for name, stages in sides.items())
    with pytest.warns(DataWarning, match="automatic ones are taken as the prediction"):
        assert evaluate(saved(csv(rows)), scoring).agreement.accuracy == 0.8


def test_a_scorers_column_that_was_added_to_our_table(tmp_path, saved, scoring):
    ours = pd.read_csv(write_staged(tmp_path / "staged", "night", STAGED))
    assert evaluate(saved(csv(ours.assign(manual=NAMES[TRUTH]))), scoring).agreement.accuracy == 0.8


@pytest.mark.parametrize("with_scoring", [False, True])
def test_classes_in_another_order_are_warned_of(saved, scoring, with_scoring):
    file = saved(npz(y_true=TRUTH, probs=SHARES[:, [0, 4, 1, 2, 3]]), "night.npz")
    with pytest.warns(DataWarning, match="in the order W, REM, N1, N2, N3"):
        evaluate(file, *[scoring] * with_scoring)


def test_one_night_in_another_order_is_named_among_others():
    with pytest.warns(DataWarning, match="n9 agrees far better"):
        evaluate({f"n{night}": BOTH for night in range(9)} | {"n9": BOTH.assign(y_pred=(STAGED + 1) % 5)})


def test_a_night_that_is_too_good_is_named_among_others():
    with pytest.warns(DataWarning, match="The kappa of n2 is over 0.95"):
        evaluate({"n1": BOTH, "n2": BOTH.assign(y_pred=TRUTH)})


def test_a_table_of_several_nights_is_paired_by_their_names(tmp_path, saved):
    nights = {"p1": TRUTH, "p2": TRUTH[::-1]}
    for name, stages in nights.items():
        write_stages(tmp_path / "scorings" / f"{name}.csv", stages)
    rows = pd.concat(
        [frame(subject="p1", epoch=EPOCHS, pred=STAGED), frame(subject="p2", epoch=EPOCHS, pred=OTHER[::-1])]
    )
    result = evaluate(saved(csv(rows.sample(frac=1, random_state=0))), tmp_path / "scorings")
    assert {name: night.agreement.accuracy for name, night in result.nights.items()} == {"p1": 0.8, "p2": 0.75}


def test_a_folder_of_files_with_a_row_for_each_night(tmp_path):
    for person in range(2):
        np.savez(tmp_path / f"output_subject{person}.npz", y_true=[TRUTH, TRUTH], y_pred=[STAGED, OTHER])
    result = evaluate(tmp_path).to_dict()
    assert (result["epochs"], result["subjects"], result["accuracy"]) == (960, 2, 0.775)


@pytest.mark.parametrize(
    "names", ["{}_pred {}_true {}_probs", "y_pred_{} y_true_{} probs_{}", "{}-output labels_{} {}.logits"]
)
def test_twin_files_are_told_apart_by_their_names(tmp_path, names):
    for name, array in zip(names.split(), (STAGED, TRUTH, SHARES), strict=True):
        np.save(tmp_path / f"{name.format('n01')}.npy", array)
    for result in (evaluate(tmp_path), evaluate(tmp_path, tmp_path)):
        assert (result.scorers, result.agreement.accuracy) == (1, 0.8)


def test_a_recording_whose_name_begins_like_a_predictions_keeps_its_scoring(tmp_path):
    for name in ("pred_01", "01"):
        write_labelled(tmp_path / f"{name}.edf", [("C3", 40)], 300, 30)
        write_stages(tmp_path / f"{name}.scoring.csv", TRUTH[:10])
    scorings = {night.name: night.scoring.name for night in find_nights(tmp_path)}
    assert scorings == {"01": "01.scoring.csv", "pred_01": "pred_01.scoring.csv"}


def test_an_error_names_its_line_below_a_commented_header_with_blank_lines_above(tmp_path):
    (file := tmp_path / "night.csv").write_text("# my model\n\n\n# y_true,y_pred\n0,0\n1,1\n2,77\n2,2\n")
    with pytest.raises(InputError, match="line 7: y_pred holds 77"):
        evaluate(file)
