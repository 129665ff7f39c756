"""Where the daemon writes the pool sizes."""
