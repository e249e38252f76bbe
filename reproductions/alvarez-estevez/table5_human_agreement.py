"""Table 5. CNN_LSTM_5, as set against human agreement. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("alvarez-estevez/table5")
