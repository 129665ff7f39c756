"""What else in the cluster could work against us: an HPA, a missing right, ARC's controller.

These seldom change, and an operator reads hundreds of pools at every poll. So each is looked up
only once in several reads of its workload, and is remembered in between.
"""

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, field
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
    """Those of one workload. A lookup that fails leaves the last answer standing."""

    def __init__(self, pool: Workload) -> None:
        self._pool, self._reads = pool, 0
        self.autoscaler: str | None = None  # names an HPA on the workload, and the cure
        self.may_mark_pods = True
        self._hpa_warnings: list[str] = []
        self._arc_warnings: list[str] = []

    @property
    def warnings(self) -> list[str]:
        return self._hpa_warnings + self._arc_warnings

    def refresh(self, seen: WorkloadState, *, writes: bool) -> None:
        """Call this at each read of the workload. It makes the lookups that are due."""
        if self._reads % READS_PER_HPA_LOOKUP == 0:
            self.look_for_autoscaler(seen)
        if self._reads % READS_PER_OTHER_LOOKUP == 0:
            self.may_mark_pods = may_mark_pods(self._pool, writes=writes)
            if seen.is_runner_set:
                self._arc_warnings = _arc_update_strategy(self._pool.api)
        self._reads += 1

    def look_for_autoscaler(self, seen: WorkloadState) -> None:
        pool = self._pool
        if pool.size_path != "spec.replicas":
            return
        try:
            found = [
                _described(each, pool)
                for each in pool.api.each(AUTOSCALERS)
                if field(each, "spec.scaleTargetRef.name", str) == pool.target.name
                and field(each, "spec.scaleTargetRef.kind", str) == seen.whole.get("kind")
            ]
        except DependencyError as error:
            self._hpa_warnings = [f"could not look for an HPA on {pool}: {error}"]
            if error.reason == "forbidden":  # we would never see the HPA go
                self.autoscaler = None
        else:
            self.autoscaler, self._hpa_warnings = next(iter(found), None), []


def _described(autoscaler: Json, pool: Workload) -> str:
    cure = "delete it"
    for owner in field(autoscaler, "metadata.ownerReferences", list) or []:
        if field(owner, "kind", str) == "ScaledObject":  # KEDA would make the HPA again
            cure = f"delete its ScaledObject {field(owner, 'name', str)}"
    return (
        f"HorizontalPodAutoscaler {field(autoscaler, 'metadata.name', str)} also scales {pool}, "
        f"and Poolwright writes nothing while it is there; to hand over control, {cure}"
    )


def _arc_update_strategy(api: Api) -> list[str]:
    """It is a flag of ARC's controller, whose namespace the chart's Role does not reach."""
    try:
        controllers = list(api.each(BUILT_IN["deployment"], ARC_CONTROLLER, namespaced=False))
    except DependencyError:
        controllers = []
    if not controllers:
        return [
            "cannot see ARC's controller from here; make sure that its flags.updateStrategy is "
            f"not eventual, since {STRANDED}"
        ]
    return [
        f"ARC's controller {field(each, 'metadata.namespace', str)}/"
        f"{field(each, 'metadata.name', str)} has updateStrategy: eventual, and {STRANDED}; "
        "set its flags.updateStrategy to immediate"
        for each in controllers
        if "--update-strategy=eventual" in _arguments(each)
    ]


def _arguments(deployment: Json) -> list[str]:
    containers = field(deployment, "spec.template.spec.containers", list) or []
    return [word for each in containers for word in field(each, "args", list) or []]
