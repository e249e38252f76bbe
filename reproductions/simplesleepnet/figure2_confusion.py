"""Figure 2. Confusion matrices. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("simplesleepnet/figure2")
