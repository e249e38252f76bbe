"""Section III-B. Soft agreement of the scorers, and ties. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("simplesleepnet/section3")
