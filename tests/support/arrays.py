import numpy as np


def arrays_in(path):
    """`np.load` leaves its file open, and the garbage collector would then warn of it during some later test."""
    with np.load(path) as stored:
        return dict(stored)
