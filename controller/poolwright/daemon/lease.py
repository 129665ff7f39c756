"""Leader election on a Kubernetes Lease, so that only one replica writes.

A thread of its own takes and renews the Lease. The farm only asks for the result, with no I/O.

The replicas' clocks need not agree. A Lease expires by our own clock, counted from the last change
that we saw, and the times written in it are only for people.
"""

import math
import socket
import threading
import time
import uuid
from collections.abc import Callable
from datetime import UTC, datetime

import structlog

from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes.api import Api, Json, Resource, checked_name, field
from poolwright.kubernetes.rights import require_rights_to_save
from poolwright.settings.root import Settings

LEASES = Resource("coordination.k8s.io", "v1", "leases")
RELEASE_SECONDS = 3

log = structlog.get_logger()


class LeaseElection:
    def __init__(self, settings: Settings, clock: Callable[[], float] = time.monotonic) -> None:
        leader = settings.leader
        if not leader.retry_period < leader.renew_deadline < leader.lease_duration:
            raise InputError(
                "leader.retry_period must be below leader.renew_deadline, and that below "
                "leader.lease_duration, such as 2s, 10s and 15s"
            )
        self._name = checked_name(leader.lease or "", "leader.lease")
        self._duration = math.ceil(leader.lease_duration.total_seconds())
        self._renew_deadline = leader.renew_deadline.total_seconds()
        self._retry_period = leader.retry_period.total_seconds()
        # One hung call must not use up the whole time to renew.
        deadline = min(settings.actuator.timeout.total_seconds(), self._renew_deadline / 2)
        self._api = Api(settings.actuator.namespace, deadline)
        self._clock = clock
        self._identity = f"{socket.gethostname()}_{uuid.uuid4()}"
        self._leads_until = -math.inf
        self._seen: Json | None = None  # the spec of the Lease, as last read
        self._changed_at = self._free_at = -math.inf
        self._renewal_seen = False  # whether the other holder has shown that it is alive
        self._problem: DependencyError | None = None  # of the last attempt
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lease", daemon=True)

    def start(self) -> None:
        # The first attempt is made here, so that a lone replica leads from its first poll.
        self.compete()
        self._thread.start()

    def leading(self) -> bool:
        return not self._stopping.is_set() and self._clock() < self._leads_until

    def standby_reason(self) -> str:
        if problem := self._problem:
            return f"cannot take or renew the Lease: {problem}"
        holder, left = field(self._seen, "holderIdentity", str), self._free_at - self._clock()
        if left <= 0:
            return f"taking the Lease {self._name}"
        if self._renewal_seen and self._clock() - self._changed_at < self._renew_deadline:
            return f"another replica leads: {holder}"
        return f"waiting up to {math.ceil(left)}s for the Lease, unless {holder} renews it"

    def problem(self) -> DependencyError | None:
        return self._problem

    def check(self) -> list[str]:
        require_rights_to_save(self._api, LEASES, self._name)
        holder = field(self._api.find(LEASES, self._name), "spec.holderIdentity", str)
        held = f"was last held by {holder}" if holder else "is free"
        return [f"{self._name} in namespace {self._api.namespace} {held}"]

    def stop(self) -> None:
        """Stop competing, and release the Lease if we hold it."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(RELEASE_SECONDS)

    def compete(self) -> None:
        """One attempt to take or renew the Lease."""
        try:
            self._take_or_renew()
            self._problem = None
        except DependencyError as error:
            self._problem = None if error.reason == "conflict" else error  # a lost race is normal

    def _run(self) -> None:
        while not self._stopping.wait(self._retry_period):
            self.compete()
        try:
            self._release()
        except DependencyError as error:
            log.warning("cannot release the Lease, which will expire", error=str(error))

    def _take_or_renew(self) -> None:
        lease = self._api.find(LEASES, self._name)
        spec = field(lease, "spec", dict) or {}
        holder = spec.get("holderIdentity")
        if lease is not None and spec != self._seen:  # deleting it does not end a holder's term
            term = field(spec, "leaseDurationSeconds", int) or self._duration
            is_held_by_another = holder and holder != self._identity
            self._renewal_seen, self._changed_at = self._seen is not None, self._clock()
            self._seen = spec
            self._free_at = self._changed_at + term if is_held_by_another else -math.inf
        if self._clock() < self._free_at:
            self._leads_until = -math.inf
            return
        # Our term counts from before the write, so it ends before the wait of any standby does.
        started = self._clock()
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")  # exactly six digits
        spec = {**spec, "leaseDurationSeconds": self._duration, "renewTime": now}
        if holder != self._identity:
            self._leads_until = -math.inf
            transitions = (field(spec, "leaseTransitions", int) or 0) + 1 if lease else 0
            spec |= {"holderIdentity": self._identity, "acquireTime": now}
            spec["leaseTransitions"] = transitions
        self._api.save(LEASES, "Lease", {"name": self._name}, lease, spec=spec)
        self._leads_until = started + self._renew_deadline

    def _release(self) -> None:
        lease = self._api.find(LEASES, self._name)
        if lease and field(lease, "spec.holderIdentity", str) == self._identity:
            spec = {**lease["spec"], "holderIdentity": "", "leaseDurationSeconds": 1}
            self._api.call("update", LEASES, self._name, body={**lease, "spec": spec})
