"""Easiness and generalisation: section II-C."""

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
