"""Table VI. Confusion on the 2018 set. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("deepsleepnet-lite/table6")
