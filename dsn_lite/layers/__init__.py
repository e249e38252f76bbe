"""Keras layers that papers share. Importing this package does not load TensorFlow; its modules do."""
