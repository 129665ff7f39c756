"""The README and the manual, held to the product.

A page's `sh` blocks run in turn in one empty folder, and so do its `python` blocks that import
poolwright. A `yaml` block that starts with `# poolwright.yaml` is loaded, and saved in that folder.
Commands in `console` blocks need more than a folder, so only their words are checked.
"""

import os
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import pytest

from poolwright.daemon.telemetry.metrics import METRICS
from poolwright.operator.routes import METRICS as OPERATOR_METRICS
from poolwright.settings import Settings
from poolwright.settings.load import load_settings, setting_fields
from tests.support import settings_page
from tests.support.commands import flags_by_command
from tests.support.environment import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES += [ROOT / "CONTRIBUTING.md", ROOT / "SECURITY.md"]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
KEYS = {key for key, _ in setting_fields()}
FLAGS = flags_by_command()

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    for indent, language, code in BLOCK.findall(page.read_text()):
        yield language, re.sub(f"^{indent}", "", code, flags=re.MULTILINE)


def prose(page):
    return BLOCK.sub("", page.read_text())


def runnable(language, code):
    return (
        language == "sh"
        or (language == "python" and "from poolwright import" in code)
        or (language == "yaml" and code.startswith("# poolwright.yaml"))
    )


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(runnable(*block) for block in blocks(page))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "POOLWRIGHT_SERVER__LISTEN": "127.0.0.1:0",
    }
    for language, code in (block for block in blocks(page) if runnable(*block)):
        if language == "yaml":
            (tmp_path / "poolwright.yaml").write_text(code)
            load_settings(tmp_path / "poolwright.yaml")
            continue
        program = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        result = subprocess.run(
            [*program, "-c", code],
            cwd=tmp_path,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=180,
        )
        assert result.returncode == 0, f"{code}\n{result.stderr}"


def faults_in(command):
    """The words of one shell command that name nothing of ours."""
    words = shlex.split(command, comments=True)
    if words[:2] == ["kubectl", "exec"]:
        words = words[words.index("--") + 1 :]
    program, *words = [Path(words[0]).name, *words[1:]]
    if program == "make":
        targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
        return [word for word in words if "=" not in word and word not in targets]
    if program.startswith("python") and words[:1] == ["-m"] and words[1].startswith("tests."):
        return [] if find_spec(words[1]) else [words[1]]
    if program != "poolwright" or not words:
        return []
    name = "" if words[0].startswith("-") else words[0]
    if name not in FLAGS:
        return [name]
    flags = {word.partition("=")[0] for word in words if word.startswith("--")}
    keys = {b.partition("=")[0] for a, b in pairwise(words) if a == "--set"}
    return sorted((flags - FLAGS[name] - {"--help"}) | (keys - KEYS))


@pytest.mark.parametrize(
    ("command", "faults"),
    [
        ("kubectl exec x -- poolwright run --dry --set farm.size=3", ["--dry", "farm.size"]),
        (".venv/bin/poolwright start", ["start"]),
        ("make tests PYTHON=python3", ["tests"]),
        ("python -m tests.benchmarks.none", ["tests.benchmarks.none"]),
    ],
)
def test_a_wrong_command_is_noticed(command, faults):
    assert faults_in(command) == faults


@each_page
def test_the_commands_that_are_only_shown_exist(page):
    lines = re.findall(r"`((?:poolwright|make|python) [^`]+)`", prose(page))
    for language, code in blocks(page):
        if language == "console":
            lines += re.findall(r"^\$ (.+)", code.replace("\\\n", " "), re.MULTILINE)
    commands = [each for line in lines for each in re.split(r" (?:&&|\|\|?) |; ", line)]
    assert {command: faults for command in commands if (faults := faults_in(command))} == {}


@each_page
def test_the_settings_flags_and_metrics_that_are_named_exist(page):
    text, sections = prose(page), "|".join(Settings.model_fields)
    keys = set(re.findall(rf"`((?:{sections})\.(?!(?:py|json|csv|yaml)`)\w+)[`:=]", text))
    assert keys - KEYS - {"state.damaged"} == set()  # that one is a key of the ConfigMap
    assert (
        set(re.findall(r"`(--[\w-]*\w)(?![\w-])", text)) - set().union(["--help"], *FLAGS.values())
        == set()
    )
    metrics = set(re.findall(r"\bpoolwright_(\w+)", page.read_text()))
    assert metrics - {"info", *METRICS, *OPERATOR_METRICS} == set()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_leads_to_each_page():
    linked = set(re.findall(r"\]\(([\w/-]+\.md)", PAGES[0].read_text()))
    assert linked == {str(page.relative_to(ROOT)) for page in PAGES[1:]}


def test_the_settings_page_is_that_of_the_code():
    assert settings_page.PAGE.read_text() == settings_page.page(), "run `make docs`"
