"""What else in the cluster could work against us: an HPA, a missing right, ARC's controller.

These seldom change, and an operator reads hundreds of pools at every poll. So each is looked up
only once in several reads of its workload, and is remembered in between.
"""

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, entries, field
from poolwright.kubernetes.busy_pods import may_mark_pods
from poolwright.kubernetes.targets import BUILT_IN
from poolwright.kubernetes.workload import Workload, WorkloadState

AUTOSCALERS = Resource("autoscaling", "v2", "horizontalpodautoscalers")
# At the default poll of 15 seconds, these come to one minute and to five.
READS_PER_HPA_LOOKUP, READS_PER_OTHER_LOOKUP = 4, 20
# ARC's chart puts this label on the Deployment of its controller.
ARC_CONTROLLER = "actions.github.com/controller-service-account-name"
STRANDED = "a change of minRunners can then leave the scale set without a listener"


class Surroundings:
    """The surroundings of one workload. If the lookup of an HPA fails, its last answer is kept."""

    def __init__(self, pool: Workload) -> None:
        self._pool, self._reads = pool, 0
        self.autoscaler: str | None = None  # names an HPA on the workload, and the cure
        self.may_mark_pods = True
        self.hpa_warnings: list[str] = []
        self.arc_warnings: list[str] = []

    def refresh(self, seen: WorkloadState, *, writes: bool) -> None:
        """Call this at each read of the workload. It makes the lookups that are due."""
        if self._reads % READS_PER_HPA_LOOKUP == 0:
            self._look_for_autoscaler(seen)
        if self._reads % READS_PER_OTHER_LOOKUP == 0:
            self.may_mark_pods = may_mark_pods(self._pool, writes=writes)
            if seen.is_runner_set:
                self.arc_warnings = _arc_update_strategy(self._pool.api)
        self._reads += 1

    def require_no_autoscaler(self, seen: WorkloadState) -> None:
        """Call this before a write, since an HPA may have come since the last lookup."""
        if not self.autoscaler:
            self._look_for_autoscaler(seen)
        if self.autoscaler:
            raise DependencyError("autoscaler", self.autoscaler)

    def _look_for_autoscaler(self, seen: WorkloadState) -> None:
        pool = self._pool
        if pool.size_path != "spec.replicas":
            return
        try:
            found = [
                _described(hpa, pool)
                for hpa in pool.api.items(AUTOSCALERS, "")
                if field(hpa, "spec.scaleTargetRef.name", str) == pool.target.name
                and field(hpa, "spec.scaleTargetRef.kind", str) == seen.whole.get("kind")
            ]
        except DependencyError as error:
            self.hpa_warnings = [f"could not look for an HPA on {pool}: {error}"]
            if error.reason == "forbidden":  # we would never see the HPA go
                self.autoscaler = None
        else:
            self.autoscaler, self.hpa_warnings = next(iter(found), None), []


def _described(autoscaler: Json, pool: Workload) -> str:
    cure = "delete it"
    for owner in entries(autoscaler, "metadata.ownerReferences"):
        if field(owner, "kind", str) == "ScaledObject":  # KEDA would make the HPA again
            cure = f"delete its ScaledObject {field(owner, 'name', str)}"
    return (
        f"HorizontalPodAutoscaler {field(autoscaler, 'metadata.name', str)} also scales {pool}, "
        f"and Poolwright writes nothing while it is there; to hand over control, {cure}"
    )


def _arc_update_strategy(api: Api) -> list[str]:
    """Warn of ARC's `eventual` update strategy. The chart's Role cannot read its controller."""
    try:
        controllers = list(api.items(BUILT_IN["deployment"], ARC_CONTROLLER, namespaced=False))
    except DependencyError:
        controllers = []
    if not controllers:
        return [
            "cannot see ARC's controller from here; make sure that its flags.updateStrategy is "
            f"not eventual, since {STRANDED}"
        ]
    return [
        f"ARC's controller {field(found, 'metadata.namespace', str)}/"
        f"{field(found, 'metadata.name', str)} has updateStrategy: eventual, and {STRANDED}; "
        "set its flags.updateStrategy to immediate"
        for found in controllers
        for container in entries(found, "spec.template.spec.containers")
        if "--update-strategy=eventual" in entries(container, "args")
    ]
