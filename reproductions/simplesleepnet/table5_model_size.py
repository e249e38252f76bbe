"""Table V. Model size. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("simplesleepnet/table5")
