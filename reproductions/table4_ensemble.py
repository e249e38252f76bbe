"""Alvarez-Estevez and Rijsman, Table 4: local, external and ensemble kappa. Takes the flags of `reproduce`."""

from dsn_lite.cli import run_table

if __name__ == "__main__":
    run_table("alvarez-estevez/table4")
