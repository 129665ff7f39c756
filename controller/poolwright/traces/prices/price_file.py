"""The daemon's price file, read again whenever it changes."""

import os
import re

import structlog

from poolwright.errors import InputError
from poolwright.model.prices import Prices
from poolwright.settings import Settings
from poolwright.traces.hints import Hints
from poolwright.traces.prices.read import read_prices

log = structlog.get_logger()


class PriceFile:
    def __init__(self, settings: Settings) -> None:
        energy = settings.energy
        if energy.price_file is None:
            raise InputError("energy.price_file is not set")
        self._path = energy.price_file.absolute()
        self._hints = Hints(
            price_column=energy.price_column,
            price_unit=energy.price_unit,
            date_order=energy.price_date_order,
            default_timezone=settings.control.timezone,
        )
        self._version = self._stat()
        self._prices = self._read()

    def current(self) -> Prices:
        """The file's prices, or the last good ones while it is missing or wrong."""
        if (version := self._stat()) != self._version:
            self._version = version
            try:
                self._prices = self._read()
            except InputError as error:
                log.warning("price file unreadable; keeping the last good prices", error=str(error))
        return self._prices

    def _stat(self) -> tuple[int, ...] | None:
        try:
            found = os.stat(self._path)  # This follows links, which a mounted ConfigMap swaps.
        except OSError:
            return None
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns

    def _read(self) -> Prices:
        try:
            table = read_prices(self._path, self._hints)
        except InputError as error:
            raise InputError(f"energy.price_file: {_with_settings(str(error))}") from None
        notes = [_with_settings(note) for note in table.notes]
        log.info("read prices", file=str(self._path), count=len(table.prices.starts), notes=notes)
        return table.prices


def _with_settings(message: str) -> str:
    """The daemon has settings where `inspect` has flags."""
    message = re.sub(r"--price-(column|unit)", r"energy.price_\1", message)
    message = message.replace("--date-order", "energy.price_date_order")
    return message.replace("--timezone", "control.timezone")
