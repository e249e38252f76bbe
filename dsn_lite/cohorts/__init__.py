"""Many nights: their identity, their files, lights, provenance, sleep statistics and evaluation."""
