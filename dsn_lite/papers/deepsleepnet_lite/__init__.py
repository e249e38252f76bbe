"""DeepSleepNet-Lite: 90 s of one EEG lead, with label smoothing and Monte Carlo dropout."""
