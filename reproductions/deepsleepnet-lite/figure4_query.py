"""Figure 4. F1 after the query. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("deepsleepnet-lite/figure4")
