"""Headless Chromium, on a local file."""

import os
import subprocess
import tempfile

from tests.support.environment import tool

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--hide-scrollbars"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)


def chromium(page, *flags):
    root = hasattr(os, "geteuid") and os.geteuid() == 0  # it will not sandbox itself as root
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [tool("chromium"), *_FLAGS, f"--user-data-dir={profile}", *flags]
        command += ["--no-sandbox"] * root + [page.as_uri()]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
