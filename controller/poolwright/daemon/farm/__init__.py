"""One farm: its state, and the loop that alone writes it."""
