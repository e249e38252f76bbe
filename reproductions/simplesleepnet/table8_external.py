"""Table VIII. Macro F1 on MASS and Sleep-EDF. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("simplesleepnet/table8")
