"""Every setting, its default and its limits."""

from typing import TYPE_CHECKING

__all__ = ["Settings"]

if TYPE_CHECKING:
    from poolwright.settings.root import Settings
else:
    # Loaded on first use: the root imports sections that themselves import from this package.
    def __getattr__(name: str) -> object:
        if name != "Settings":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from poolwright.settings.root import Settings

        return Settings
