"""What all models share: their description, input, inference, training and storage."""
