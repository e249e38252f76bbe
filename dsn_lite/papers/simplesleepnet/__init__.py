"""SimpleSleepNet and the Dreem Open Datasets (Guillot et al. 2020): models against five human scorers.

Five people scored each night of DOD-H and DOD-O. The reference is their *consensus*: the majority of the four who
agree most with the others, with each epoch weighted by its share of the votes. A scorer is measured against the
consensus of the other four, so that models and people can stand in one table.

The network turns each epoch's leads into spectrograms, reduces their frequencies, and recombines the channels. A GRU
with attention sums up the epoch, and its place in the night is appended. Two more GRUs read 21 such epochs, and stage
them all.

    Section  What                        Where
    II-B     The consensus               dsn_lite/methods/scorers.py: consensus, soft_agreement
    II-C     The network                 network.py: simplesleepnet
    III-A    The five baselines          baselines.py
    III-B    The input                   preprocessing.py
    III-B    Training                    recipe.py
    III-B    Scoring a night             results/scoring.py: ScorerPanel
    III      The tables and figures      results/tables.py
             The authors' models         weights.py

The manual's page is docs/simplesleepnet.md.
"""
