import os
import ssl
import sys

import pytest
from hypothesis import HealthCheck, settings

from poolwright.cli.main import main
from tests.support.environment import NO_TRACES, Result

# As the command does: spinning threads would slow the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    # The public traces are not ours to bundle, so a clone without their folder may skip them.
    if report.skipped and os.environ.get("CI") and NO_TRACES not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def no_settings_from_the_environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith("POOLWRIGHT_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["poolwright", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Result(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def certificates_are_checked_as_by_python_3_13(monkeypatch):
    usual = ssl.create_default_context

    def strict(*arguments, **keywords):
        context = usual(*arguments, **keywords)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
