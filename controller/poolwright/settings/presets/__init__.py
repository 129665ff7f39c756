"""The metrics and the knob of each platform, as defaults for the settings."""
