"""Logs on standard error: for people on a terminal, and JSON anywhere else."""

import sys

import structlog

from poolwright.daemon.advice import advice
from poolwright.daemon.monitor import Outcome
from poolwright.settings import Settings

log = structlog.get_logger()


def configure_logs() -> None:
    terminal = sys.stderr.isatty()
    # Tracebacks are plain, since the richer kinds show local variables, and those may be secrets.
    for_people = structlog.dev.ConsoleRenderer(
        sort_keys=False, pad_event_to=0, exception_formatter=structlog.dev.plain_traceback
    )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S" if terminal else "iso", utc=not terminal),
            structlog.processors.format_exc_info,
            for_people if terminal else structlog.processors.JSONRenderer(),
        ],
        logger_factory=lambda: structlog.WriteLogger(sys.stderr),
    )


def log_advice(settings: Settings) -> None:
    for each in advice(settings):
        log.warning(each)


def log_decision(outcome: Outcome) -> None:
    decision = outcome.decision
    write = log.warning if decision.held or "shedding_refused" in decision.limits else log.info
    if sys.stderr.isatty():
        write(decision.reason)
    else:
        write("decision", **outcome.document())
