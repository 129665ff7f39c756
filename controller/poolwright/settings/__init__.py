"""Every setting, its default and its limits."""

from poolwright.settings.root import Settings

__all__ = ["Settings"]
