"""The `lookahead` policy; docs/lookahead.md has the method."""
