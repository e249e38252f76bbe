"""RobustSleepNet (Guillot and Thorey 2021): one network for any montage. It is the default model of `stage`.

Each lead becomes a spectrogram, standardised over its window of 21 epochs. Attention then recombines however many
leads there are into four, so the network needs neither their names nor their order. Training draws a random set of
leads for each batch. As in SimpleSleepNet, a GRU with attention sums up each epoch, and two more GRUs stage the window.

On each of eight data sets, the paper compares learning from scratch (LFS), direct transfer from the other seven (DT),
and fine-tuning the transferred model (FT).

    Section  What                        Where
    II-D     The network                 network.py: robustsleepnet
    II-D     Channel attention           dsn_lite/layers/attention.py: AttentionPool
    III-A1   The data sets               results/corpus.py
    III-A2   The input                   preprocessing.py
    III-A3   Training                    recipe.py
    III      The experiments             results/studies.py
    III      The tables and figures      results/tables.py
             The authors' models         weights.py, and graph.py for ONNX Runtime

The manual's page is docs/robustsleepnet.md.
"""
