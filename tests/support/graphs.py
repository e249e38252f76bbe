"""`make graphs`: the ready ONNX graphs, from their text. Importing `onnx` for this would cost a user a second."""

import onnx

from dsn_lite.papers.robustsleepnet.graph import FOLDER


def compiled_graphs():
    return {path.with_suffix(".onnx"): onnx.parser.parse_model(path.read_text()) for path in FOLDER.glob("*.onnxtxt")}


if __name__ == "__main__":
    for path, graph in compiled_graphs().items():
        onnx.save(graph, path)
