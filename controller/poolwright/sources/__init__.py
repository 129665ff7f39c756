"""Where the daemon reads demand."""
