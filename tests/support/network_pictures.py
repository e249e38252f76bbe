"""Draws the four networks for the manual: `make pictures`. It needs Graphviz and pydot."""

from pathlib import Path

import dsn_lite.keras
from dsn_lite.layers.backend import keras

DOCS = Path(__file__).parents[2] / "docs"

if __name__ == "__main__":
    for name in ("deepsleepnet-lite", "alvarez-estevez", "simplesleepnet", "robustsleepnet"):
        model = dsn_lite.keras.model(name)
        keras.utils.plot_model(model, str(DOCS / "pictures" / f"{name}.png"), True, show_layer_names=True, dpi=42)
