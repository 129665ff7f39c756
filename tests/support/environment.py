"""Where tests find the project, the shared files and outside tools."""

import json
import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
POOLWRIGHT = [sys.executable, "-m", "poolwright"]


class Result(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def shared(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}")
    return path


def tool(name):
    """The path of a program, from PATH or from this Python environment."""
    found = shutil.which(
        name, path=f"{os.environ['PATH']}{os.pathsep}{Path(sys.executable).parent}"
    )
    if not found:
        pytest.skip(f"needs {name} on PATH")
    return found
