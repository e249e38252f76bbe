"""Table II. Epochs of each stage in Sleep-EDF. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("deepsleepnet-lite/table2")
