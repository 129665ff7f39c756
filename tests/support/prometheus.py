"""A real Prometheus and a real VictoriaMetrics, on loopback."""

import json
import subprocess
import urllib.parse

from tests.support.environment import tool
from tests.support.network import free_port, get, post, wait_for


class Prometheus:
    """`with Prometheus(tmp_path, targets=["127.0.0.1:8000"]) as server: server.query("up")`.

    `history` is OpenMetrics text with timestamps, loaded before the first start. `rules` are
    recording rules, and `scraping` is added to the job's settings.
    `stop` and `start` keep the port and the data.
    """

    program = "prometheus"

    def __init__(
        self,
        folder,
        targets=(),
        *,
        interval="200ms",
        history=None,
        job="test",
        rules=(),
        scraping=None,
    ):
        self._program = tool(self.program)
        self._folder = folder / self.program
        self._data = self._folder / "data"
        self._data.mkdir(parents=True)
        self._process = None
        self._history = history
        self.address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.address}"
        scraped = {"job_name": job, "static_configs": [{"targets": list(targets)}]}
        config = {
            "global": {"scrape_interval": interval},
            "scrape_configs": [scraped | (scraping or {})],
        }
        if rules:
            group = {"name": "test", "interval": interval, "rules": list(rules)}
            (self._folder / "rules.yaml").write_text(json.dumps({"groups": [group]}))
            config["rule_files"] = ["rules.yaml"]
        (self._folder / "config.yaml").write_text(json.dumps(config))

    def _load(self, history):
        source = self._folder / "history.txt"
        source.write_text(history if history.endswith("# EOF\n") else f"{history}# EOF\n")
        command = [tool("promtool"), "tsdb", "create-blocks-from", "--max-block-duration=2000h"]
        subprocess.run(
            [*command, "openmetrics", source, self._data], check=True, capture_output=True
        )

    def _flags(self):
        return [
            f"--config.file={self._folder / 'config.yaml'}",
            f"--storage.tsdb.path={self._data}",
            "--storage.tsdb.retention.time=100y",
            f"--web.listen-address={self.address}",
        ]

    def start(self):
        if self._history:
            self._load(self._history)
            self._history = None
        return self._launch()

    def _launch(self):
        log = self._folder / "log"
        with log.open("ab") as output:
            command = [self._program, *self._flags()]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)

        def ready():
            assert self._process.poll() is None, log.read_text()
            return get(f"{self.url}/-/ready").status == 200

        wait_for(ready)
        return self

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def query(self, expression):
        """The `result` of an instant query."""
        reply = get(f"{self.url}/api/v1/query?{urllib.parse.urlencode({'query': expression})}")
        assert reply.status == 200, reply.text
        return json.loads(reply.text)["data"]["result"]

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()


class VictoriaMetrics(Prometheus):
    """The same, without rules, and with its own defaults."""

    program = "victoria-metrics"

    def _flags(self):
        return [
            f"-promscrape.config={self._folder / 'config.yaml'}",
            f"-storageDataPath={self._data}",
            "-retentionPeriod=100y",
            f"-httpListenAddr={self.address}",
        ]

    def start(self):
        self._launch()
        if self._history:
            samples = [line.rsplit(" ", 1) for line in self._history.splitlines() if line[0] != "#"]
            text = "".join(f"{sample} {round(float(time) * 1000)}\n" for sample, time in samples)
            assert post(f"{self.url}/api/v1/import/prometheus", text).status == 204
            self._history = None
            count = urllib.parse.urlencode(
                {
                    "query": 'sum(count_over_time({__name__!=""}[30d]) keep_metric_names)',
                    "time": max(float(time) for _, time in samples) + 60,
                    "nocache": 1,
                }
            )
            numbers = sum(not sample.endswith("NaN") for sample, _ in samples)  # it drops the rest

            def all_there():
                get(f"{self.url}/internal/force_flush")
                return f'"{numbers}"' in get(f"{self.url}/api/v1/query?{count}").text

            wait_for(all_there)
        return self
