"""Summaries of direct transfer, for the authors' numbers and ours alike."""

from collections.abc import Mapping
from statistics import fmean

from dsn_lite.claims.ledger import Cell


def transfer_table(transferred: Mapping[Cell, float], scratch: Mapping[str, float]) -> dict[Cell, float]:
    """From F1 by (source, target), and F1 from scratch by set, to Figure 5 in percent. The diagonal is left out."""
    relative = {
        (source, target): 100 * f1 / scratch[target] for (source, target), f1 in transferred.items() if scratch[target]
    }
    table = dict(relative)
    for source, target in relative:
        table[source, "Generalisation"] = fmean(value for cell, value in relative.items() if cell[0] == source)
        table["Easiness", target] = fmean(value for cell, value in relative.items() if cell[1] == target)
    return table


def gains_of_consensus(f1: Mapping[tuple[str, str, str], float]) -> dict[str, list[float]]:
    """From F1 by (source, whose labels, target): the consensus less the average scorer, for each source's targets."""
    gains: dict[str, list[float]] = {}
    for source, labels, target in f1:
        if labels.lower() == "consensus":
            scorers = [found for key, found in f1.items() if key[::2] == (source, target) and key[1] != labels]
            gains.setdefault(source, []).extend([f1[source, labels, target] - fmean(scorers)] if scorers else [])
    return gains
