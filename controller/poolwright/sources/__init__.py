"""Where the daemon reads demand."""

# The settings import this package's section, which imports their fields, so they must come first.
import poolwright.settings  # noqa: F401
