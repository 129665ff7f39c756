"""What `poolwright init` finds in a Prometheus, and the settings file that it writes."""
