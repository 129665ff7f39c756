import pytest

from tests.support.kube_cluster import cluster  # noqa: F401
from tests.support.operator import Release, Workers


@pytest.fixture
def workers():
    with Workers() as running:
        yield running


@pytest.fixture
def release(cluster, workers, tmp_path):  # noqa: F811
    return Release(cluster, workers, tmp_path)
