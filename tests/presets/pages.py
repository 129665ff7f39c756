"""Made-up metrics, by the second, as (name, labels, value).

The names and labels are those in the source of ARC 0.14.2, Agones 1.60.0 and JupyterHub 6.
"""

import re

END = 1_750_000_020
START = END - 3600


def arc(at, name="linux-x7k2q", namespace="runners", most=2**31 - 1):
    """Two jobs a minute, each of which waits a minute and runs for five."""
    started = 2 * max(at // 60 - 1, 0)
    running, waiting = min(started, 10), 2 * (at >= 60)
    own = f'enterprise="",name="{name}",namespace="{namespace}",organization="acme",repository=""'
    yield "gha_assigned_jobs", own, running + waiting
    yield "gha_running_jobs", own, running
    yield "gha_registered_runners", own, running + 3
    yield "gha_max_runners", own, most
    # A counter has no series until its first job, and none names the scale set.
    for job in range(min(started, 25)):
        labels = f'event_name="push",job_name="job {job}",organization="acme",repository="app"'
        yield "gha_started_jobs_total", labels, len(range(job, started, 25))
    for bound, share in (("10", 0.5), ("100", 0.9), ("+Inf", 1)):
        yield "gha_job_startup_duration_seconds_bucket", f'le="{bound}"', share * started


def agones(at):
    """A minute brings three allocations for `arena`, more for `lobby`, and one that is refused."""
    minutes, allocations = at // 60, "agones_gameserver_allocations_duration_seconds_count"
    for fleet, times in (("arena", 1), ("lobby", 5)):
        for kind, count in (("allocated", 30), ("ready", 5), ("total", 35), ("desired", 35)):
            labels = f'name="{fleet}",namespace="games",type="{kind}"'
            yield "agones_fleets_replicas_count", labels, times * count
        for state in ("Allocated", "Ready"):
            labels = f'fleet_name="{fleet}",namespace="games",type="{state}"'
            yield "agones_gameservers_total", labels, 3 * times * minutes
        for state, seconds in (("Scheduled", 35), ("Starting", 5), ("Allocated", 600)):
            labels = f'fleet_name="{fleet}",namespace="games",type="{state}"'
            yield "agones_gameserver_state_duration_sum", labels, seconds * 3 * minutes
            yield "agones_gameserver_state_duration_count", labels, 3 * minutes
        yield allocations, f'fleet_name="{fleet}",status="Allocated"', 3 * times * minutes
    if minutes:
        yield allocations, 'fleet_name="none",status="UnAllocated"', minutes


def idle_fleet(at):
    """`arena` again, in `staging`. It has never had a server allocated."""
    for kind, count in (("allocated", 0), ("ready", 1), ("total", 1)):
        yield (
            "agones_fleets_replicas_count",
            f'name="arena",namespace="staging",type="{kind}"',
            count,
        )


def hub(at, users=40):
    yield "jupyterhub_running_servers", "", users
    yield "jupyterhub_server_spawn_duration_seconds_count", 'status="success"', at // 60


def joined(*pages):
    return lambda at: (sample for page in pages for sample in page(at))


def with_target_labels(page, **target):
    """As Prometheus stores it: a label of the page's that the target has too is renamed."""

    def stored(at):
        for name, labels, value in page(at):
            for label in target:
                labels = re.sub(rf"\b{label}=", f"exported_{label}=", labels)
            added = [f'{label}="{text}"' for label, text in target.items()]
            yield name, ",".join(filter(None, [labels, *added])), value

    return stored


def past(pages):
    """An hour of the pages, by their instance."""
    return "".join(
        f'{name}{{pod="exporter",instance="{instance}"{labels and ","}{labels}}} '
        f"{value} {START + at}\n"
        for instance, page in pages.items()
        for at in range(0, END - START + 1, 60)
        for name, labels, value in page(at)
    )
