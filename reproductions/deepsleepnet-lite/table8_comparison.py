"""Table VIII. The paper's rows among other methods. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("deepsleepnet-lite/table8")
