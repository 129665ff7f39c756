"""What a replay found: the ranking, in figures and in words."""
