"""The `lookahead` policy for a farm of one pool. docs/one-pool-method.md has the method."""
