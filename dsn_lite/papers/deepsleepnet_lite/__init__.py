"""DeepSleepNet-Lite (Fiorillo, Favaro and Faraci 2021): a small network that says when it is unsure.

The network sees 90 s of one raw EEG lead, and stages the middle 30 s. It is the first half of DeepSleepNet: two
convolutional branches, one with a short first kernel and one with a long one, and no recurrent layer. The rarer stages
are oversampled, from their windows and from those windows negated.

Label smoothing calibrates it. A target is (1 - α) × one-hot + α × prior. The prior is either uniform, or, as the paper
proposes, *conditional*: how often each stage occurs between the stages of the epoch before and the epoch after.

Monte Carlo dropout measures uncertainty. The night is staged 30 times with dropout left on. The samples' mean is the
prediction, and the *query* hands a person the 5% of the night with the lowest mean or the highest variance.

    Section  What                        Where
    II-A     The network                 network.py: deepsleepnet_lite
    II-B, C  Training                    recipe.py
    III      Label smoothing             dsn_lite/methods/smoothing.py: smooth_labels, conditional_matrix
    IV       Monte Carlo dropout         dsn_lite/models/runners/monte_carlo.py: Sampler
    IV       Mean, variance and query    dsn_lite/methods/query.py: MonteCarlo, query
    V        The input                   preprocessing.py
    VI-B     Calibration error           dsn_lite/metrics/calibration.py: reliability
    VI       The tables and figures      results/tables.py
             The authors' checkpoints    weights.py, archives.py

The manual's page is docs/deepsleepnet-lite.md.
"""
