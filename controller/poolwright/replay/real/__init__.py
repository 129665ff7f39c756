"""The pool as it really ran: its history, its figures, and whether the simulator agrees."""
