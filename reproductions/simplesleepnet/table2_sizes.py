"""Table II. Size and speed of the models. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("simplesleepnet/table2")
