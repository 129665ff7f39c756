"""When each row of a table begins and ends, and which series it belongs to."""
