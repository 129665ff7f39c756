import pytest

from poolwright.traces.hints import Hints
from poolwright.traces.prices import read_prices
from poolwright.traces.read import read_demand


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "trace.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **hints: read_demand(saved(content), Hints(**hints))


@pytest.fixture
def prices(saved):
    return lambda content, **hints: read_prices(saved(content), Hints(**hints))
