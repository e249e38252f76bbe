"""Plots for papers and notebooks. Each returns a Matplotlib figure: save it with `figure.savefig("name.pdf")`."""

from dsn_lite.report.calibration_plots import plot_reliability, plot_risk_coverage
from dsn_lite.report.night_plots import plot_hypnogram

__all__ = ["plot_hypnogram", "plot_reliability", "plot_risk_coverage"]
