"""Figure 6. Fine-tuning against the number of nights. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("robustsleepnet/figure6")
