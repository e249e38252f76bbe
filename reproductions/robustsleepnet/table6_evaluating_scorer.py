"""Table VI. Testing against one scorer. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("robustsleepnet/table6")
