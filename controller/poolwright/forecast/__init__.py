"""Forecasts of arrival rates, and of their errors."""
