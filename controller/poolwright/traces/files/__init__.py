"""Bytes to named columns of cells. It knows nothing of demand or prices."""
