"""Figure 3. Direct transfer against the training set's size. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("robustsleepnet/figure3")
