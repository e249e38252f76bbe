"""Evaluation, comparison, calibration and sleep statistics, of the nights in a table."""
