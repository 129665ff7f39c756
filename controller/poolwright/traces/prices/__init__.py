"""Electricity prices from a file."""
