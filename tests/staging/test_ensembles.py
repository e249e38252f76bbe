"""Several models at once, and Monte Carlo dropout."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.edf import Lead, noise, write_edf
from support.tiny import ANY_MONTAGE, MODEL

from dsn_lite import InputError, Stager, stage, uncertainty
from dsn_lite.models.archive import save_model
from dsn_lite.models.description import of_weights
from dsn_lite.staging.ensemble import combined
from dsn_lite.staging.models import load_members

pytestmark = pytest.mark.filterwarnings("ignore:.*is flat:dsn_lite.DataWarning")


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    eeg = noise(1200)
    eeg[6000:9000] = 0
    return write_edf(tmp_path_factory.mktemp("night") / "n.edf", [Lead("C3", eeg), Lead("Chin", noise(1200, seed=1))])


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """Two different networks, with small random weights."""
    folder, random = tmp_path_factory.mktemp("models"), np.random.default_rng(0)
    for index, model in enumerate((MODEL, ANY_MONTAGE)):
        weights = {name: value.numpy() for name, value in model.build().named_variables().items()}
        kernels = {name: random.normal(0, 0.03, value.shape) for name, value in weights.items() if value.ndim == 2}
        save_model(replace(model, weights=weights | kernels), folder / f"{index}.dsn")
    return sorted(folder.iterdir())


def counted_votes(probabilities):
    """The paper's vote, ballot by ballot. A tie goes to the higher mean probability."""
    winners = []
    for epoch in np.swapaxes(probabilities, 0, 1):
        ballots = epoch.argmax(axis=1).tolist()
        winners.append(max((ballots.count(stage), epoch[:, stage].mean(), stage) for stage in range(5))[2])
    return winners


@given(st.integers(2, 7), st.integers(0, 1000))
def test_a_vote_is_the_papers(voters, seed):
    probabilities = np.random.default_rng(seed).dirichlet(np.ones(5), (voters, 50))
    shares = combined(list(probabilities), by_vote=True)
    np.testing.assert_array_equal(shares.argmax(axis=1), counted_votes(probabilities))
    np.testing.assert_allclose(shares.sum(axis=1), 1)


def test_the_default_counts_each_released_model_once(weights):
    def weights_of(name):
        return [of_weights(member.weights) for member in load_members(name, weights)]

    default = weights_of("robustsleepnet")
    assert len(default) == len(set(default)) == 7
    assert weights_of("robustsleepnet:cap") == weights_of("robustsleepnet:sleep_edf")


@pytest.mark.parametrize(("by_vote", "alone"), [(False, [0.6, 0.4, 0, 0, 0]), (True, [0.8, 0.2, 0, 0, 0])])
def test_a_model_without_a_signal_abstains(by_vote, alone):
    nothing = np.full(5, np.nan)
    found = combined([np.array([nothing, nothing]), np.array([[0.6, 0.4, 0, 0, 0], nothing])], by_vote)
    np.testing.assert_allclose(found, [alone, nothing])


def test_different_networks_by_mean_and_by_vote(night, models, weights):
    models = [*models, "robustsleepnet:dodo"]
    each = np.array([stage(night, model=model, data=weights).probabilities for model in models])
    mean, vote = (stage(night, model=models, combine=way, data=weights) for way in ("mean", "vote"))
    np.testing.assert_allclose(mean.probabilities, each.mean(axis=0))
    np.testing.assert_array_equal(vote.hypnogram.stages, np.where(np.arange(40) == 2, -1, counted_votes(each)))
    assert vote.expected_agreement <= mean.expected_agreement < np.nanmean(vote.probabilities.max(axis=1))
    assert vote.model == "the majority vote of 0.dsn (tiny), 1.dsn (tiny), robustsleepnet:dodo"
    assert sum("is flat" in message for message in vote.warnings) == 1


@pytest.mark.parametrize("by", ["mean", "variance"])
def test_with_samples_the_review_list_is_the_papers_query(night, models, by):
    sampled = uncertainty.monte_carlo(night, models[0], samples=30, seed=3)
    stager = Stager(model=models[0], samples=30, seed=3, query=by, review=0.2)
    with ThreadPoolExecutor(2) as pool:
        for prediction in pool.map(stager.stage, [night] * 3):
            np.testing.assert_allclose(prediction.probabilities, sampled.mean)
            np.testing.assert_allclose(prediction.variance, sampled.variance)
            np.testing.assert_array_equal(prediction.review, uncertainty.query(sampled.doubt(by), 0.2))
    assert (uncertainty.query(sampled.doubt("mean"), 0.2) != uncertainty.query(sampled.doubt("variance"), 0.2)).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": []}, "at least one"),
        ({"combine": "median"}, "mean or vote"),
        ({"samples": 0}, "at least one sample"),
        ({"samples": 2.5}, "at least one sample"),
        ({"samples": 30, "query": "entropy"}, "mean or variance"),
        ({"query": "variance"}, "Give --samples"),
    ],
)
def test_bad_choices_are_refused_at_once(arguments, message):
    with pytest.raises(InputError, match=message):
        Stager(**arguments)
