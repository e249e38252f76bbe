import io
import pickle

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from sklearn.metrics import cohen_kappa_score, roc_auc_score

import dsn_lite
from dsn_lite import DataWarning, plots, uncertainty
from dsn_lite.staged.table import COLUMNS


def calibrated(count, seed=0):
    random = np.random.default_rng(seed)
    probabilities = random.dirichlet(np.full(5, 0.3), count)
    return probabilities, (probabilities.cumsum(axis=1) < random.random((count, 1))).sum(axis=1).clip(0, 4)


@pytest.fixture(scope="module")
def handschin(real):
    epochs = uncertainty.best_predictions(real("handschin/fpz-cz"))
    return uncertainty.calibration(epochs.filter(like="p_"), epochs.stage, subjects=epochs.subject, nights=epochs.night)


def test_the_errors_on_real_nights_are_the_reference_values(handschin):
    by_night = handschin.ece_by_night.values()
    found = handschin.ece, handschin.ece_by_stage["N1"], min(by_night), max(by_night), handschin.auroc
    assert np.round(found, 3).tolist() == [0.036, 0.292, 0.012, 0.249, 0.826]


def test_the_review_on_real_nights_has_the_reference_values(handschin):
    assert handschin.review.kappa[[0, 5, 10, 20, 30]].round(3).tolist() == [0.758, 0.795, 0.828, 0.878, 0.917]
    assert np.round(handschin.review.spread, 2).tolist() == [0.03, 0.2, 0.63]


def test_the_ece_of_a_calibrated_model_is_what_chance_gives():
    found = [uncertainty.calibration(*calibrated(3000, seed)) for seed in range(40)]
    assert np.mean([one.ece for one in found]) == pytest.approx(found[0].ece_if_calibrated, rel=0.1)


@given(st.integers(0, 1000), st.integers(0, 100))
def test_auroc_and_the_review_equal_their_definitions(seed, percent):
    probabilities, stages = calibrated(80, seed)
    found, called, doubt = (
        uncertainty.calibration(probabilities, stages),
        probabilities.argmax(axis=1),
        -probabilities.max(axis=1),
    )
    assert found.auroc == pytest.approx(roc_auc_score(called != stages, doubt))
    reviewed = np.where(uncertainty.query(doubt, percent / 100), stages, called)
    assert found.review.kappa[percent] == pytest.approx(cohen_kappa_score(stages, reviewed))


def test_the_similarity_to_the_soft_consensus_is_the_mean_cosine():
    found = uncertainty.calibration([[0.5, 0.5, 0, 0, 0], [1, 0, 0, 0, 0]], [0, 0], scorings=[[0, 0], [1, 1]])
    assert found.soft_consensus_similarity == pytest.approx((1 + 0.5**0.5) / 2)


def test_own_arrays_carry_subjects_and_a_cohort_without_them_is_warned_of():
    probabilities, stages = calibrated(4000)
    epochs = uncertainty.best_predictions((probabilities, stages, np.arange(4000) // 2000, np.arange(4000) // 1000))
    assert epochs.subject.nunique() == 2
    assert epochs.night.nunique() == 4
    with pytest.warns(DataWarning, match="count as one night"):
        uncertainty.best_predictions((probabilities, stages))


PLOTS = {
    "reliability": lambda found, **ax: plots.plot_reliability(found.reliability_by_stage, "$x", **ax),
    "risk": lambda found, **ax: plots.plot_risk_coverage({"a": found.risk_coverage}, **ax),
    "review": lambda found, **ax: plots.plot_review(found.review, **ax),
    "hypnogram": lambda _, **ax: plots.plot_hypnogram(calibrated(50)[0], **ax),
}


@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize("name", PLOTS)
def test_every_plot_takes_axes_and_embeds_no_type_3_font(name, own_axes):
    axes, pdf = Figure().subplots(), io.BytesIO()
    figure = PLOTS[name](uncertainty.calibration(*calibrated(500)), **({"ax": axes} if own_axes else {}))
    assert axes.has_data() == own_axes
    figure.savefig(pdf, format="pdf")
    assert b"/Type3" not in pdf.getvalue()
    assert matplotlib.rcParams["pdf.fonttype"] == 3
    assert pickle.loads(pickle.dumps(axes.figure)).axes


def test_a_bin_of_one_epoch_is_a_dot_beside_the_curve():
    probabilities = np.array([[0.92, 0.08, 0, 0, 0]] * 200 + [[0.3, 0.25, 0.25, 0.2, 0]])
    [axes] = plots.plot_reliability(uncertainty.reliability(probabilities, np.zeros(201, int))).axes
    assert axes.lines[0].get_xdata() == pytest.approx([0.92])
    assert np.divide(*axes.collections[-1].get_sizes()) < 0.1
    assert axes.get_xlim() == axes.get_ylim()
    assert axes.get_aspect() == 1


def risk_curve(is_wrong, doubt):
    return uncertainty.risk_coverage(np.eye(5)[np.asarray(is_wrong, int)], np.zeros(len(doubt), int), doubt)


@pytest.mark.parametrize("wrong", [1, 50, 400])
def test_the_risk_plot_shows_the_whole_curve_where_the_surest_epochs_are_wrong(wrong):
    [axes] = plots.plot_risk_coverage(risk_curve(np.arange(1000) < wrong, np.arange(1000))).axes
    assert axes.get_ylim()[1] >= 100


def test_a_second_risk_plot_on_the_same_axes_does_not_cut_the_first_off():
    axes = Figure().subplots()
    for is_wrong in (np.arange(100) < 10, np.arange(100) >= 90):
        plots.plot_risk_coverage(risk_curve(is_wrong, np.arange(100)), ax=axes)
    assert axes.get_ylim()[1] >= 100


def test_the_risk_curve_of_equally_sure_epochs_spans_the_plot():
    [axes] = plots.plot_risk_coverage(risk_curve(np.arange(100) < 20, np.zeros(100))).axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 20], [100, 20]]


@pytest.mark.parametrize("cell", ["about 0.1", "#DIV/0!", "inf", "NaN", ""])
def test_a_probability_that_is_no_number_is_refused_with_its_line(tmp_path, cell):
    (table := tmp_path / "p.csv").write_text(f"W,N1,N2,N3,R\n0.9,0.1,0,0,0\n0.9,{cell},0,0,0\n")
    with pytest.raises(dsn_lite.InputError, match=r"p\.csv, line 3"):
        dsn_lite.evaluate(table, dsn_lite.Hypnogram(np.zeros(2, np.int8)))


@pytest.mark.parametrize(("cell", "cause"), [("lost", "1 row.* no readable probabilities"), ("7", "do not sum to 1")])
def test_probabilities_that_a_spreadsheet_spoilt_are_not_dropped_in_silence(tmp_path, cell, cause):
    rows = [f"{epoch},{30 * epoch},30,W,{top},0.1,0,0,0,0.1,0,ok" for epoch, top in enumerate(["0.9", cell, "0.9"])]
    (table := tmp_path / "p.csv").write_text("\n".join([",".join(COLUMNS), *rows, ""]))
    with pytest.warns(dsn_lite.DataWarning, match=cause):
        dsn_lite.evaluate(table, dsn_lite.Hypnogram(np.zeros(3, np.int8)))
