"""Safe readers of the authors' files: PyTorch, TensorFlow 1 and pickled NumPy arrays."""
