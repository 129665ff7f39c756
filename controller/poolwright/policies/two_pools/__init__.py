"""The `lookahead` policy for a farm of two pools. docs/lookahead.md has the method."""
