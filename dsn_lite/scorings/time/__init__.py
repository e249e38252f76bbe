"""The timing of a scoring: timestamps, summer time, periods of one stage, and alignment with the recording."""
