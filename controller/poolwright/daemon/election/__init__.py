"""Choosing the one replica that writes."""
