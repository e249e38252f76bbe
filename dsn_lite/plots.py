"""Plots for papers and notebooks. Each takes `ax=`, and returns a figure whose PDFs embed no Type 3 fonts."""

from dsn_lite.report.cohort.calibration_plots import plot_reliability, plot_review, plot_risk_coverage
from dsn_lite.report.night.plots import plot_hypnogram

__all__ = ["plot_hypnogram", "plot_reliability", "plot_review", "plot_risk_coverage"]


def __dir__() -> list[str]:
    return __all__
