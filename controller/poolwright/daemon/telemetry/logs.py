"""Logs on standard error: for people on a terminal, and JSON anywhere else."""

import sys

import structlog

from poolwright.control.record import DecisionRecord

log = structlog.get_logger()


def configure_logs(*, for_people: bool = False) -> None:
    terminal = for_people or sys.stderr.isatty()
    # Tracebacks are plain, since the richer kinds show local variables, and those may be secrets.
    console = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(),
        sort_keys=False,
        pad_event_to=0,
        exception_formatter=structlog.dev.plain_traceback,
    )
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S" if terminal else "iso", utc=not terminal),
            structlog.processors.format_exc_info,
            console if terminal else structlog.processors.JSONRenderer(),
        ],
        logger_factory=lambda: structlog.WriteLogger(sys.stderr),
    )


def log_decision(record: DecisionRecord) -> None:
    decision = record.decision
    write = log.warning if decision.held or "shedding_refused" in decision.limits else log.info
    if sys.stderr.isatty():
        write(decision.reason, **decision.details)
    else:
        write("decision", **record.document())
