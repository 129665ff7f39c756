"""Saved state: its format, and the places that keep it."""
