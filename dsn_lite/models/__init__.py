"""What a model is: its description, its input, its archive, and running it on a night."""
