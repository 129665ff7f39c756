"""What users rely on: the public names, the version, and a brisk start."""

import re
import subprocess
import sys
import tomllib
from collections import Counter

import pytest

import poolwright
from poolwright.cli.main import COMMANDS
from tests.support.environment import ROOT
from tests.support.surface import surface


def test_the_public_names_are_those_on_record():
    recorded, found = set((ROOT / "tests/surface.txt").read_text().splitlines()), set(surface())
    assert recorded - found == set(), "a released name or default has to stay"
    assert found - recorded == set(), "add it to tests/surface.txt, if it is to be kept for good"


def test_a_name_that_is_not_public_is_an_attribute_error():
    assert not hasattr(poolwright, "Policy")


def test_version(cli):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert cli("--version")[:2] == (0, f"poolwright {version}\n")


def imports_of(code):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [sys.executable, "-c", f"{listing}\n{code}"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


def test_no_two_public_classes_share_a_name():
    code = "".join(path.read_text() for path in (ROOT / "controller").rglob("*.py"))
    names = Counter(re.findall(r"^class ([A-Z]\w*)", code, re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []


def test_help_imports_no_numerics():
    asked = [["--help"], *([name, "--help"] for name in COMMANDS)]
    imported = imports_of(
        "from poolwright.cli.main import app\n"
        f"for words in {asked}: assert app(words, standalone_mode=False) == 0"
    )
    assert "poolwright.cli.replay" in imported
    assert imported & {"numpy", "scipy", "matplotlib", "poolwright.settings"} == set()


@pytest.mark.parametrize("policy", ["optimal", "lookahead"])
def test_the_daemon_leaves_the_heavy_libraries_alone(policy):
    words = ["run", "--dry-run", "--trace", "example", "--to", "2025-03-06"]
    words += ["--set", f"control.policy={policy}", "--set", "server.listen=127.0.0.1:0"]
    imported = imports_of(f"from poolwright.cli.main import app; app({words})")
    assert "scipy.special" in imported
    assert imported & {"scipy.stats", "scipy.optimize", "matplotlib", "lightkube"} == set()
