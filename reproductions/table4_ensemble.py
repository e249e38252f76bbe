"""Alvarez-Estevez and Rijsman, Table 4: local, external and ensemble kappa. Takes the flags of `reproduce`.

Without flags it only averages the paper's own Table 3 again, which reproduces nothing. `--retrain` trains on the
paper's databases, and `dsn-lite cross-cohort` runs the same experiment on your own cohorts.
"""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("alvarez-estevez/table4")
