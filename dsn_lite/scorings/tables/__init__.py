"""A scoring's table: which columns hold its stages and times, and which rows and scorer count."""
