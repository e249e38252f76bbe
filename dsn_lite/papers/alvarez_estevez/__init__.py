"""Alvarez-Estevez and Rijsman: a CNN-LSTM, and an ensemble of one model per database."""
