"""One parser for each kind of scoring file: text, spreadsheets, EDF+, XML and JSON."""
