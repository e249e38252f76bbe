"""Table I. Probability of each stage after W, given the next. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("deepsleepnet-lite/table1")
