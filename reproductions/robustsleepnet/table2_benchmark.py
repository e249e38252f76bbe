"""Table II. Macro F1 from scratch, fine-tuned and by direct transfer. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("robustsleepnet/table2")
