"""One night: its signals, channel names, scorings and filters."""
