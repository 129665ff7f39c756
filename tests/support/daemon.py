"""The daemon as a real process."""

import json
import subprocess

from prometheus_client.parser import text_string_to_metric_families

from tests.support.environment import POOLWRIGHT
from tests.support.network import get, wait_for


def flags(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]


class Daemon:
    """`poolwright run --json` on a free port, killed on leaving the `with`."""

    def __init__(self, folder, settings, *arguments, program=POOLWRIGHT):
        folder.mkdir(exist_ok=True)
        self._out, self._err = folder / "stdout", folder / "stderr"
        settings = {"server.listen": "127.0.0.1:0"} | settings
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [*program, "run", "--json", *flags(settings), *map(str, arguments)]
            self.process = subprocess.Popen(command, stdout=out, stderr=err)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self._err.read_text())  # shown if the test fails

    def logs(self):
        return [json.loads(line) for line in _whole_lines(self._err) if line.startswith("{")]

    def output(self):
        return self._out.read_text() + self._err.read_text()

    def decisions(self):
        return [json.loads(line) for line in _whole_lines(self._out)]

    def next_decision(self, wanted=lambda decision: True):
        seen = len(self.decisions())
        return self.until(lambda: next(filter(wanted, self.decisions()[seen:]), None))

    def until(self, condition):
        def met():
            alive, value = self.process.poll() is None, condition()
            assert value or alive, self.output()
            return value

        return wait_for(met)

    def get(self, path):
        started = self.until(lambda: [log for log in self.logs() if log["event"] == "started"])
        return get(started[0]["metrics"].removesuffix("/metrics") + path)

    def metric(self, name, **labels):
        """The sum of the samples that have these labels, or None."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics").text)
            for sample in family.samples
            if sample.name == f"poolwright_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None


def _whole_lines(path):
    return path.read_text().split("\n")[:-1]
