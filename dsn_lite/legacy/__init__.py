"""Support for what earlier releases stored, so that their files still open and their runs resume unchanged."""
