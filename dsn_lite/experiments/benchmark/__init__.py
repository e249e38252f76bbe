"""`dsn-lite benchmark`: short trainings on simulated nights that check a machine, and measure its speed."""
