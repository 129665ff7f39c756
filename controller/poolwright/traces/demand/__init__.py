"""Recorded demand: tables of counts and job logs."""

from poolwright.traces.demand.recorded import Demand, JobLog

__all__ = ["Demand", "JobLog"]
