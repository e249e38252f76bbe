import numpy as np
import pyedflib
import pytest
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from dsn_lite import find_nights, simulate
from dsn_lite.datasets.simulator.cohort import simulated_cohort, simulated_scorers
from dsn_lite.datasets.simulator.nights import simulate_night
from dsn_lite.datasets.simulator.sites import SITES
from dsn_lite.datasets.simulator.stages import simulate_course
from dsn_lite.metrics.agreement import agreement

BANDS = {"delta": (0.5, 2), "theta": (4, 7), "alpha": (8, 12), "sigma": (12, 15), "beta": (18, 45)}


def band_powers(site, seed, epochs=120):
    """Epochs by leads by bands, in logarithms, and the scored stages."""
    signals, stages = simulate_night(SITES[site], epochs, (seed,))
    frequencies, power = welch(
        np.reshape(list(signals.values())[:4], (4, epochs, -1)), SITES[site].rate, nperseg=2 * SITES[site].rate
    )
    bands = [power[..., (frequencies >= low) & (frequencies < high)].mean(axis=-1) for low, high in BANDS.values()]
    return np.log(bands).T, stages


@pytest.mark.parametrize("site", SITES)
def test_nights_are_strict_edf_that_the_own_folder_reader_takes(tmp_path, site):
    [path] = simulate(tmp_path, site=site, hours=0.1)
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.getSampleFrequency(0) == SITES[site].rate
    [night] = find_nights(tmp_path)
    assert [one.kind for one in night.offer(night.open()).derivations][:4] == ["EEG", "EEG", "EOG", "EMG"]
    assert len(night.hypnogram(night.open())) == 12


def test_the_seed_fixes_the_files(tmp_path):
    first, again, other = (
        simulate(tmp_path / name, hours=0.05, seed=seed)[0].read_bytes()
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert first == again != other


def test_deep_sleep_comes_early_and_rem_late_and_stages_persist():
    nights = np.array([simulate_course(960, np.random.default_rng(seed)).stages for seed in range(20)])
    early, late = nights[:, :480], nights[:, 480:]
    assert (early == 3).mean() > 2 * (late == 3).mean()
    assert (late == 4).mean() > (early == 4).mean()
    assert 0.85 < (nights[:, 1:] == nights[:, :-1]).mean() < 0.97
    assert 0.35 < (nights == 2).mean() < 0.6


def test_each_stage_has_its_hallmark():
    # Over several people, since one whose alpha is fast can have as much sigma awake as in N2.
    powers, stages = map(np.concatenate, zip(*(band_powers("d", seed, 240) for seed in range(4)), strict=True))
    typical = np.array([np.median(powers[stages == stage], axis=0) for stage in range(5)])
    delta, _, alpha, sigma, beta = range(5)
    assert [typical[:, 0, band].argmax() for band in (alpha, sigma, delta)] == [0, 2, 3]
    assert typical[:, 3, beta].argmin() == 4  # atonia
    assert typical[4, 2, delta] > typical[2, 2, delta]  # eye movements


def test_a_classifier_learns_but_not_perfectly_and_does_worse_at_another_site():
    def nights(site, seeds):
        powers, stages = zip(*(band_powers(site, seed) for seed in seeds), strict=True)
        return np.concatenate(powers).reshape(-1, 20), np.concatenate(stages)

    model = LinearDiscriminantAnalysis().fit(*nights("d", range(4)))
    home, away = (
        agreement(stages, model.predict(powers)).kappa for powers, stages in (nights(site, (8, 9)) for site in "db")
    )
    assert 0.6 < home < 0.95
    assert away < home - 0.1


def test_a_damaged_cohort_in_the_cache_is_made_again(tmp_path, monkeypatch):
    def files():
        [night] = simulated_cohort("d", "any", 1)
        return night.signals, night.scoring, simulated_scorers([night])[0][0].scoring

    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path))
    sound = [file.read_bytes() for file in files()]
    for file in files():
        file.write_bytes(file.read_bytes()[:-9])
    assert [file.read_bytes() for file in files()] == sound
