"""Figure 4. Direct transfer on parts of the montage. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("robustsleepnet/figure4")
