"""A scoring in time: timestamps, summer time, spans of one stage, and its place in the recording."""
