"""The mathematics of losses and money. Pure functions on arrays."""
