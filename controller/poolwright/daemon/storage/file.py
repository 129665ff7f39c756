"""Saved state in a file. A save writes a temporary file and renames it, so a crash is harmless."""

import glob
import itertools
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from poolwright.errors import DependencyError

MOST_STATE_BYTES = 4 * 1024 * 1024


class FileStore:
    def __init__(self, path: Path) -> None:
        self._path = Path(os.path.realpath(path))  # replace what a link points at, not the link
        self._stored: bytes | None = None  # as last loaded or saved

    def load(self) -> bytes | None:
        self._stored = self._read()
        return self._stored

    def save(self, document: bytes) -> None:
        folder, prefix = self._path.parent, f".{self._path.name}."
        with self._explained():
            folder.mkdir(parents=True, exist_ok=True)
            for left_by_a_crash in folder.glob(f"{glob.escape(prefix)}*.tmp"):
                left_by_a_crash.unlink(missing_ok=True)
            handle, draft = tempfile.mkstemp(".tmp", prefix, folder)
            try:
                with open(handle, "wb") as file:
                    file.write(document)
                    file.flush()
                    os.fsync(handle)
                if self._read() not in (None, self._stored):
                    raise DependencyError("conflict", f"another writer has replaced {self._path}")
                os.replace(draft, self._path)
            finally:
                Path(draft).unlink(missing_ok=True)
        self._stored = document

    def set_aside(self) -> str:
        names = (f"{self._path}.damaged{f'.{n}' if n else ''}" for n in itertools.count())
        name = next(name for name in names if not os.path.lexists(name))
        with self._explained():
            self._path.rename(name)
        return name

    def check(self) -> None:
        folder = next(filter(os.path.exists, self._path.parents))
        if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
            problem = f"state.file: cannot write in {folder}; give another path"
            raise DependencyError("disk", problem)

    def _read(self) -> bytes | None:
        with self._explained():
            if not self._path.exists():
                return None
            if not self._path.is_file() or self._path.stat().st_size > MOST_STATE_BYTES:
                problem = "is not a file of at most 4 MiB, so it is left alone; give another path"
                raise DependencyError("unusable", f"state.file: {self._path} {problem}")
            return self._path.read_bytes()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DependencyError("disk", f"state.file: {self._path}: {error.strerror}") from None
