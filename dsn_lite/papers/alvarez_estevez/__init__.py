"""Alvarez-Estevez and Rijsman: how well a sleep stager does on a database that it was not trained on.

A *pattern* is two EEG leads, the chin EMG and one EOG at 100 Hz, optionally after filters against mains hum and the
heartbeat. Three convolutional blocks and a dense layer turn it into 50 values. The CNN classifies those directly. The
CNN-LSTM first reads those of 3, 5 or 7 consecutive epochs with an LSTM.

One model is trained on each of six databases. Table 4 then compares three kappas: (I) of a model on held-out data of
its own database, (II) of that model on the other databases, and (III) of the *ensemble*, the majority vote of the five
models that did not see the database.

    Section  What                        Where
    2.1.1    The filters                 dsn_lite/methods/filters.py: notch, high_pass, remove_ecg
    2.1.1    The input                   preprocessing.py
    2.1.2    The CNN                     network.py: cnn
    2.1.3    The CNN-LSTM                network.py: cnn_lstm
    2.2      The ensemble                dsn_lite/methods/voting.py: majority_vote
    2.3      Training                    recipe.py
    2.3      The experiment              results/studies.py: every_database
    3        The tables                  results/tables.py

The manual's page is docs/alvarez-estevez.md.
"""
