"""Bytes to named columns of numbers and times. It knows nothing of demand or prices."""
