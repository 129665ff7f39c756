"""Where tests find the project, the public traces and outside tools."""

import json
import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[2]
TRACES = Path(os.environ.get("PUBLIC_TRACES") or ROOT.parent / "shared" / "traces")
NO_TRACES = "needs the public traces; set PUBLIC_TRACES to a folder of them"
POOLWRIGHT = [sys.executable, "-m", "poolwright"]


class Result(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def public_trace(name):
    """The path of one of the public files that docs/benchmarks.md lists."""
    if not TRACES.is_dir():
        pytest.skip(NO_TRACES)
    if not (TRACES / name).exists():
        pytest.skip(f"needs {name} in {TRACES}")
    return TRACES / name


def tool(name):
    """The path of a program, from PATH or from this Python environment."""
    found = shutil.which(
        name, path=f"{os.environ['PATH']}{os.pathsep}{Path(sys.executable).parent}"
    )
    if not found:
        pytest.skip(f"needs {name} on PATH")
    return found
