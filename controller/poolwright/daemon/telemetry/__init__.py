"""Metrics, status, the page and logs. They read the state of farms, and never write it."""
