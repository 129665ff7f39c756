"""What else in the cluster could work against us, for `check`."""

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, field
from poolwright.kubernetes.targets import BUILT_IN
from poolwright.kubernetes.workload import PAUSE_KEY, Workload, WorkloadState

AUTOSCALERS = Resource("autoscaling", "v2", "horizontalpodautoscalers")
# ARC's chart puts this label on the Deployment of its controller.
ARC_CONTROLLER = "actions.github.com/controller-service-account-name"
STRANDED = "a change of minRunners can then leave the scale set without a listener"


def cautions(pool: Workload, seen: WorkloadState) -> list[str]:
    found = _autoscalers(pool, seen) if pool.size_path == "spec.replicas" else []
    if seen.paused_by == "annotation":
        found.append(
            f"`kubectl rollout undo` can set or lift the annotation {PAUSE_KEY} on {pool}; "
            "pause with the label of that name"
        )
    if seen.stall:
        found.append(f"{pool} is not creating its pods: {seen.stall}")
    if not pool.subresource and field(seen.whole, pool.size_path, int) is None:
        found.append(f"{pool.size_path} of {pool} is not set, and counts as 0; is it spelt right?")
    if seen.whole.get("kind") == "AutoscalingRunnerSet":
        found += _arc_update_strategy(pool.api)
    return found


def _autoscalers(pool: Workload, seen: WorkloadState) -> list[str]:
    try:
        return [
            f"HorizontalPodAutoscaler {field(each, 'metadata.name', str)} also scales {pool}; "
            "remove it before Poolwright takes control"
            for each in pool.api.each(AUTOSCALERS)
            if field(each, "spec.scaleTargetRef.name", str) == pool.target.name
            and field(each, "spec.scaleTargetRef.kind", str) == seen.whole.get("kind")
        ]
    except DependencyError as error:
        return [f"could not look for an HPA on {pool}: {error}"]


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
