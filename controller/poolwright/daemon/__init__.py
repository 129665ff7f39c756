"""The control loop, its HTTP endpoints and its saved state."""
