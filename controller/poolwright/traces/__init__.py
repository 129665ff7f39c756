"""Users' files, read into demand and prices."""
