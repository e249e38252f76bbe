"""Table 3. Local, external and ensemble kappa by database. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("alvarez-estevez/table3")
