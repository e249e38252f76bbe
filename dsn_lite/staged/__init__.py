"""The output folder of `stage`: its CSV files, its records, and the detection of a person's edits."""
