"""Staging a night, a batch of nights or a stream with a trained model, and writing the results."""
