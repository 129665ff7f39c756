from tests.support.kube_cluster import cluster

__all__ = ["cluster"]
