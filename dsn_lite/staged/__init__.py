"""The output folder of `stage`: its CSV, its records and the one test for an edit."""
