"""The metrics and the knob of each platform, as defaults for the settings."""

# The settings import this package's section, which imports their fields, so they must come first.
import poolwright.settings  # noqa: F401
