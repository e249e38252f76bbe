"""The simulated sleep labs. They differ as real ones do, so a model does worse at a lab that it was not trained on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Site:
    """One lab's equipment and scorer.

    Attributes:
        labels: The labels of two EEG leads, the EOG, the chin EMG and, if it is recorded, the ECG.
        gains: The gains of the EEG, EOG and EMG. They are negative where the polarity is reversed.
        frontal: Where the second EEG lead lies, from -1 (occipital) to 1 (frontal).
        high_pass: The amplifier's cut-off frequency, in Hz.
        hum, ecg_leak, noise: The amplitudes in µV of mains noise, of the R wave in other leads, and of amplifier noise.
        n3_threshold: How deep sleep must be, from 0 to 1, for this scorer to call it N3.
        n1_shyness: The chance that the scorer gives an N1 epoch the previous epoch's stage.
        lag: The chance that the scorer notices a change of stage an epoch late.
    """

    name: str
    rate: int
    labels: tuple[str, ...]
    unit: str
    gains: tuple[float, float, float]
    frontal: float
    high_pass: float
    mains: int
    hum: float
    ecg_leak: float
    noise: float
    n3_threshold: float
    n1_shyness: float
    lag: float


# fmt: off
SITES = {site.name: site for site in (
    Site("a", 256, ("EEG C4-M1", "EEG F4-M1", "EOG E1-M2", "EMG chin", "ECG"), "uV",
         (1.0, 1.0, 1.0), 0.8, 0.2, 50, 2, 3, 1.0, 0.50, 0.10, 0.2),
    Site("b", 128, ("C3A2", "C4A1", "Lefteye", "EMG", "ECG"), "mV",
         (0.7, 1.3, 2.5), 0.0, 0.5, 50, 9, 22, 3.0, 0.42, 0.05, 0.4),
    Site("c", 125, ("EEG", "EEG(sec)", "EOG(L)", "EMG", "ECG"), "uV",
         (-1.0, -0.6, 0.6), 0.1, 0.15, 60, 5, 10, 2.0, 0.62, 0.45, 0.3),
    Site("d", 100, ("EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal", "EMG submental"), "uV",
         (1.3, 2.0, 0.35), -0.9, 0.1, 50, 0, 1, 1.5, 0.55, 0.20, 0.1),
    Site("e", 200, ("CZ-A1", "FP1-A2", "EOG1", "EMG1", "ECG"), "UV",
         (1.2, 0.7, 0.8), 1.0, 0.3, 50, 4, 6, 1.0, 0.40, 0.30, 0.3),
    Site("f", 200, ("C3-A2", "O1-A2", "LOC-A2", "Chin", "EKG"), "uV",
         (0.8, 1.0, 1.7), -1.0, 0.35, 60, 12, 14, 2.5, 0.48, 0.00, 0.2),
)}
# fmt: on
