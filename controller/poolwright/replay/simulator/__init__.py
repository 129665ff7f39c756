"""A farm simulated job by job, and its accounts."""
