"""Files that a command writes."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from poolwright.errors import InputError, PoolwrightError


def require_report_extra(flag: str) -> None:
    if missing := [name for name in ("matplotlib", "jinja2") if not find_spec(name)]:
        raise InputError(
            f"{flag} needs {' and '.join(missing)}; install the extra: "
            'pip install "poolwright[report]"'
        )


def check_outputs(outputs: dict[str, Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output file before the long work and not after it. `outputs` are keyed by flag."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for flag, path in outputs.items():
        if path is None:
            continue
        real = Path(os.path.realpath(path))
        if str(real) in taken:
            problem = "would overwrite another file of this command"
        elif os.path.isdir(real):
            problem = "is a folder"
        elif not os.path.isdir(real.parent):
            problem = "is in a folder that does not exist"
        elif not os.access(path if os.path.exists(path) else real.parent, os.W_OK):
            problem = "cannot be written"
        else:
            taken.add(str(real))
            continue
        raise InputError(f"{flag} {path} {problem}; give another file name")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PoolwrightError(f"cannot write {path}: {error.strerror}") from None
