"""SimpleSleepNet and its baselines, against five scorers on the Dreem Open Datasets."""
