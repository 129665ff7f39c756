"""From an Observation to a Decision, with no I/O and no clock."""
