"""A real Prometheus on loopback."""

import json
import subprocess
import urllib.parse

from tests.support.environment import tool
from tests.support.network import free_port, get, wait_for


class Prometheus:
    """`with Prometheus(tmp_path, targets=["127.0.0.1:8000"]) as server: server.query("up")`.

    `history` is OpenMetrics text with timestamps, loaded before the first start. `stop` and
    `start` keep the port and the data.
    """

    def __init__(self, folder, targets=(), *, interval="200ms", history=None, job="test"):
        self._program = tool("prometheus")
        self._folder = folder / "prometheus"
        self._data = self._folder / "data"
        self._data.mkdir(parents=True)
        self._process = None
        self.address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.address}"
        config = {
            "global": {"scrape_interval": interval},
            "scrape_configs": [{"job_name": job, "static_configs": [{"targets": list(targets)}]}],
        }
        (self._folder / "config.yaml").write_text(json.dumps(config))
        if history:
            self._load(history)

    def _load(self, history):
        source = self._folder / "history.txt"
        source.write_text(history if history.endswith("# EOF\n") else f"{history}# EOF\n")
        command = [tool("promtool"), "tsdb", "create-blocks-from", "--max-block-duration=2000h"]
        subprocess.run(
            [*command, "openmetrics", source, self._data], check=True, capture_output=True
        )

    def start(self):
        log = self._folder / "log"
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                [
                    self._program,
                    f"--config.file={self._folder / 'config.yaml'}",
                    f"--storage.tsdb.path={self._data}",
                    "--storage.tsdb.retention.time=100y",
                    f"--web.listen-address={self.address}",
                ],
                stdout=output,
                stderr=output,
            )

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
