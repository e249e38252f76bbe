"""The tables, plots and page of many nights, as `evaluate`, `statistics` and `compare` write them."""
