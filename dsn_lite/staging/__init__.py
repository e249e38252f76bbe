"""A night in, a prediction out."""
