"""Causes that several of the paper's tables share."""

from dsn_lite.claims.ledger import Cause

MISCOPIED = Cause(
    "miscopied-cells",
    "Single numbers are not what the released files give",
    "The rest of each row matches the same files, so these look like slips in copying, by the authors or in our "
    "extracted copy of the paper.",
)
