"""From series of samples to demand, by the same rules for every source."""
