"""The many trainings behind a table: planning them, their cost, and where they run."""
