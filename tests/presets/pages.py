"""Made-up metrics of ARC and Agones, by the second, as (name, labels, value)."""

END = 1_750_000_020
START = END - 3600


def arc(at, name="linux"):
    """Two jobs a minute, each of which waits a minute and runs for five."""
    started = 2 * max(at // 60 - 1, 0)
    running, waiting = min(started, 10), 2 * (at >= 60)
    own = f'enterprise="",name="{name}",namespace="runners",organization="acme",repository=""'
    yield "gha_assigned_jobs", own, running + waiting
    yield "gha_running_jobs", own, running
    yield "gha_registered_runners", own, running + 3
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


def past(pages):
    """An hour of the pages, by their instance."""
    return "".join(
        f'{name}{{{labels},instance="{instance}",pod="exporter"}} {value} {START + at}\n'
        for instance, page in pages.items()
        for at in range(0, END - START + 1, 60)
        for name, labels, value in page(at)
    )
