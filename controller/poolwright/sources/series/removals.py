"""Which of the pods that go away were removed by our own shrink.

Where each worker exports its own series, a shrink ends some of them. That is no fault, and must
not hold back the next shrink. But we know only how many servers were removed, since the platform
picks the pods. So a shrink explains the loss of that many of the workers that were running then,
provided that they took no new jobs after it. If more of those workers leave, one has failed and we
cannot tell which, so the shrink then explains none of the losses.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from poolwright.settings import Settings
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import Quantity
from poolwright.sources.series.selectors import Series
from poolwright.sources.series.trackers import Snapshot, Snapshots

# A removed pod may still take jobs for this long, which is twice Kubernetes' default grace period.
_STOP_SECONDS = 60.0
_LONGEST_DRAIN_SECONDS = 3600.0
_WORKER_ROLES = ("started", "finished", "busy")


@dataclass
class _Shrink:
    """A shrink is first stopping its pods, then waits for them to drain, and is then forgotten."""

    removed: int
    time: float
    jobs: dict[str, float]  # the jobs that each worker had taken when the stopping ended
    stopping: bool = True
    left: set[str] = field(default_factory=set)  # the pods whose loss it explains


class Removals:
    def __init__(self, settings: Settings, quantities: Sequence[Quantity]) -> None:
        self._settings, self._label = settings, settings.source.pod_label
        # A draining pod still finishes a job in each slot, which must not look like new work.
        counts_finishes = any(quantity.role == "finished" for quantity in quantities)
        self._jobs_in_drain = settings.farm.slots_per_server if counts_finishes else 0
        self._roles = {
            term: quantity.role
            for quantity in quantities
            for term in quantity.terms
            if quantity.role in ("arrivals", *_WORKER_ROLES)
        }
        self._snapshots: dict[Term, Snapshot] = {}  # the last good one of each term
        self._shrinks: list[_Shrink] = []
        self._jobs: dict[str, float] = {}  # by worker, at the last moment
        self._removed: set[str] = set()
        self._scrape_seconds = 0.0
        self.last_left_at = float("-inf")  # when a removed pod last went away

    def __contains__(self, series: Series) -> bool:
        """Whether the series is of a pod that we removed."""
        return self._pod(series) in self._removed

    def note_shrink(self, removed: int, time: float, scrape_seconds: float) -> None:
        """The samples of a removed pod may end up to `scrape_seconds` before the shrink."""
        self._jobs, self._scrape_seconds = self._jobs_taken(), scrape_seconds
        self._shrinks.append(_Shrink(removed, time, dict(self._jobs)))

    def observe(self, time: float, snapshots: Snapshots) -> None:
        for term in self._roles:
            if not snapshots[term].error:
                self._snapshots[term] = snapshots[term]
        if not self._shrinks:
            return
        before, self._jobs = self._jobs, self._jobs_taken()
        self._removed -= self._jobs.keys()  # A pod that is back was not removed.
        for pod in sorted(before.keys() - self._jobs.keys()):
            self._account_for(pod, before[pod], time)
        oldest = time - _LONGEST_DRAIN_SECONDS
        self._shrinks = [shrink for shrink in self._shrinks if shrink.time > oldest]
        self._removed &= set().union(*(shrink.left for shrink in self._shrinks))
        for shrink in self._shrinks:
            if shrink.stopping:
                shrink.jobs |= {pod: self._jobs[pod] for pod in shrink.jobs if pod in self._jobs}
                shrink.stopping = time < shrink.time + _STOP_SECONDS + self._scrape_seconds

    def _account_for(self, pod: str, jobs: float, time: float) -> None:
        """Attribute a pod that has left to the oldest shrink that may have removed it."""
        possible = [
            shrink
            for shrink in self._shrinks
            if time >= shrink.time - self._scrape_seconds
            and pod in shrink.jobs
            and jobs - shrink.jobs[pod] <= self._jobs_in_drain
        ]
        for shrink in possible:
            if len(shrink.left) < shrink.removed:
                shrink.left.add(pod)
                self._removed.add(pod)
                self.last_left_at = time
                return
        for shrink in possible:  # One pod too many has left.
            self._removed -= shrink.left

    def _jobs_taken(self) -> dict[str, float]:
        """For each worker that is still there, a sum that rises only when it takes a job."""
        jobs: dict[str, float] = {}
        workers: set[str] = set()
        for term, snapshot in self._snapshots.items():
            for series, value in snapshot.values.items():
                if pod := self._pod(series):
                    jobs[pod] = jobs.get(pod, 0) + value
                    if series not in snapshot.outdated and self._is_worker(pod, term):
                        workers.add(pod)
        return {pod: jobs[pod] for pod in workers}

    def _is_worker(self, pod: str, term: Term) -> bool:
        """A dispatcher's replicas have the pod label too, and no shrink of ours removes them."""
        if self._settings.actuator.kind == "kubernetes":
            return bool(self._worker_names.fullmatch(pod))
        return self._roles[term] in _WORKER_ROLES

    @cached_property
    def _worker_names(self) -> re.Pattern[str]:
        """A dry run may have no target, so this waits for the first real shrink."""
        celery_prefix = "(.*@)?"
        return re.compile(celery_prefix + pod_name_pattern(self._settings))

    def _pod(self, series: Series) -> str | None:
        return series.labels.get(self._label) if self._label else None


def pod_name_pattern(settings: Settings) -> str:
    """A regular expression for the pools' pods, such as `workers-5d9f-x7k2p` or `workers-0`."""
    # This loads the Kubernetes client, which a daemon with another actuator does without.
    from poolwright.kubernetes.targets import pool_targets

    names = "|".join(re.escape(target.name) for target in pool_targets(settings))
    return f"({names})(-[a-z0-9]+){{1,2}}"
