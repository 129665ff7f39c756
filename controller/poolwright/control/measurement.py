"""What one poll of a source found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from poolwright.errors import DependencyError


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Counts over `covered_seconds`, and gauges at its end.

    Each mapping is by the name of a class or a pool. What is not known is absent from it.
    """

    covered_seconds: float = 0
    arrivals: Mapping[str, float] = field(default_factory=dict)
    rejected: Mapping[str, float] = field(default_factory=dict)
    busy: Mapping[str, float] = field(default_factory=dict)
    waiting: Mapping[str, float] = field(default_factory=dict)
    servers: Mapping[str, float] = field(default_factory=dict)  # the size that a pool really has
    busy_pods: Mapping[str, float] | None = None  # running jobs by pod, in all pools
    partial: bool = False  # some series are missing, so the pools may grow and may not shrink
    problems: tuple[DependencyError, ...] = ()  # those that did not spoil the whole poll
