"""Which rows of a log are jobs.

A CI service also lists jobs that never held a server, and gives some of them a start and an end.
A state alone does not tell, since a job may be cancelled before or after it starts, so each rule
also asks the row's times or its runner. A job that is still queued is demand, and stays.
"""

import re

import numpy as np

from poolwright.traces.demand.job_times import JobTimes, is_list_of_runs
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.names import counted, squashed
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.table import Table

_STATE_NAME = "(job|final)?(status|state|conclusion|result|outcome)|type|building"
_SERVER_NAME = "runner(name|id)|(agent|worker|host)(name)?|nodelist"
# Each pattern is searched for in `column=value`, such as `conclusion=timedout`.
_STATES = {
    "skipped": "=skipped$",
    "held": "=(manual|(un)?blocked.*|broken|created|not(run|built)|waitingfailed|actionrequired"
    "|onhold|waiter|approval)$",
    "cancelled": "=(cancell?ed.*|aborted|revoked)$",
    "failed": "=(failed|(startup)?failure|timedout|expired|deadline|rejected)$",
    "unfinished": "=(queued|inprogress|waiting|pending|requested|running)$|building=true",
    "passed": "=(passed|success|succeeded|completed)$",
    "script": "type=script$",
    "trigger": "type=trigger$",
}


def jobs_that_ran(table: Table, log: JobTimes, keep: Mask) -> Rows:
    """The rows of `keep` that are jobs. This also corrects the placeholder times in `log`."""
    state = _states(table)
    begun = ~np.isnan(log.lengths if log.starts is None else log.starts)
    unstarted = _have_no_server(table, log, state, keep)
    stopped = state["cancelled"] | state["failed"]
    if begun.any():
        unstarted |= ~begun | ((log.lengths == 0) & (state["cancelled"] | state["held"]))
    if log.ends is not None and log.starts is not None:
        stopped |= ~np.isnan(log.ends) & ~begun & ~state["passed"] & ~state["unfinished"]
    reasons = {
        "skipped": state["skipped"],
        "manual or blocked": state["held"] & unstarted,
        "that only trigger another build": state["trigger"] & state["script"].any(),  # Buildkite
        "cancelled or failed while queued": stopped & unstarted,
        "listed again by a re-run": _reruns(table, log, keep),
    }
    left_out = {}
    for reason, rows in reasons.items():
        left_out[reason], keep = int((keep & rows).sum()), keep & ~rows
    why = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count)
    if not keep.any():
        raise table.error(f"no job in it held a server: {why}; export a longer span")
    if why:
        table.note(f"left out {counted(sum(left_out.values()), 'row')} that held no server: {why}")
    log.lengths[state["unfinished"] | (unstarted & ~begun)] = np.nan
    log.waits[state["unfinished"] & unstarted] = np.nan
    return np.flatnonzero(keep)


def _states(table: Table) -> dict[str, Mask]:
    found = {name: np.zeros(len(table), bool) for name in _STATES}
    for column in table.named(_STATE_NAME):
        codes, labels = table.labels(column)
        texts = [f"{table.names[column].lower()}={squashed(label)}" for label in labels]
        for name, pattern in _STATES.items():
            found[name] |= np.array([bool(re.search(pattern, text)) for text in texts])[codes]
    return found


def _have_no_server(table: Table, log: JobTimes, state: dict[str, Mask], keep: Mask) -> Mask:
    """The rows that show the first reliable sign of never having had a server.

    A sign is unreliable if over a tenth of the usual jobs show it, as where no runner is named.
    """
    unusual = ("skipped", "held", "cancelled", "failed", "unfinished", "trigger")
    usual = keep & ~np.any([state[name] for name in unusual], axis=0)
    signs = []
    for column in table.named(_SERVER_NAME):
        placeholder = "0" if table.squashed[column] == "runnerid" else "none assigned"
        signs.append(table.cells(column).missing(placeholder))
    if log.starts is not None and table.named("conclusion"):
        # Until a job gets a runner, GitHub gives the time of its creation as its start.
        signs.append((log.starts == log.arrivals) & (state["cancelled"] | usual))
    reliable = (s for s in signs if not s.all() and (s & usual).sum() <= 0.1 * usual.sum())
    return next(reliable, np.zeros(len(table), bool))


def _reruns(table: Table, log: JobTimes, keep: Mask) -> Mask:
    """The copies that a re-run makes of the jobs that had passed, with their old starts and ends.

    A copy without its original stays, and arrives at its start. So does a later attempt of a whole
    workflow run, which keeps the first attempt's time of creation.
    """
    starts = log.arrivals if log.starts is None else log.starts
    attempts, copies = np.ones(len(table)), np.zeros(len(table), bool)
    for column in set(table.named("(run)?attempt")) & set(table.of_kind("number")):
        attempts = np.fmax(read_numbers(table, column).values, 1)
    ran_earlier = (log.lengths > 0) & (starts + log.lengths <= log.arrivals)
    if ran_earlier.any() or (attempts > 1).any():
        # Rows with one name, length and start are one job, and its earliest attempt sorts first.
        job = [*(table.labels(c)[0] for c in table.named("(job)?name")), log.lengths, starts]
        rows = np.flatnonzero(keep & (log.lengths > 0))
        rows = rows[np.lexsort([key[rows] for key in (ran_earlier, attempts, *job)])]
        is_first = np.any([np.diff(key[rows], prepend=np.nan) != 0 for key in job], axis=0)
        first = rows[is_first][is_first.cumsum() - 1]
        is_later_attempt = attempts[rows] > attempts[first]
        copies[rows] = is_later_attempt | (ran_earlier[rows] & ~ran_earlier[first])
    moved = (ran_earlier | ((attempts > 1) & is_list_of_runs(table))) & ~np.isnan(starts)
    log.arrivals[moved], log.waits[moved] = starts[moved], np.nan
    if is_list_of_runs(table):  # A run starts as it is created, while its jobs may wait for long.
        log.waits[log.waits == 0] = np.nan
    return copies
