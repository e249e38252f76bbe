"""Running a network on arrays: in ONNX Runtime, in Keras, or with Monte Carlo dropout."""
