"""One small reader for each public data set. A module lists its sets in `DATASETS`."""
