"""The policies for a farm of one pool."""
