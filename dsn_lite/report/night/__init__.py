"""The drawings of one night."""
