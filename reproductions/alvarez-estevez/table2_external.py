"""Table 2. Kappa of each model on every whole database. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("alvarez-estevez/table2")
