"""What image-check.sh runs inside the image."""

import importlib.util
import os
import socket
import subprocess
import time
import urllib.request

assert os.getuid() != 0, "runs as root"
for module in ("matplotlib", "jinja2", "pandas", "pip"):
    assert not importlib.util.find_spec(module), f"holds {module}"
search = "find / -xdev -writable -type d -not -path /dev -not -path /proc"
writable = subprocess.run(search.split(), capture_output=True, text=True).stdout
assert not writable, f"can write to {writable}"

with socket.create_server(("127.0.0.1", 0)) as listener:
    address = f"127.0.0.1:{listener.getsockname()[1]}"
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
demo = subprocess.Popen(["poolwright", "demo", "--set", f"server.listen={address}"])
try:
    page, deadline = b"", time.monotonic() + 120
    while b"\npoolwright_desired_servers{" not in page:
        assert demo.poll() is None, "the demo has stopped"
        assert time.monotonic() < deadline, "the demo exports no decision"
        time.sleep(0.5)
        try:
            page = direct.open(f"http://{address}/metrics", timeout=5).read()
        except OSError:
            continue
finally:
    demo.terminate()
assert demo.wait(30) == 0, "the demo did not exit with 0 on SIGTERM"
print(f"The demo decides and serves /metrics as user {os.getuid()}, with nowhere to write.")
