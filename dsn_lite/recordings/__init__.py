"""One night's signals: EDF files, arrays, channel labels, montages, filters and the hypnogram."""
