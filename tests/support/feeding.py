"""Hand a Controller one epoch after another."""

from datetime import UTC, datetime

from poolwright import Controller, Observation, Settings

MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


class Feed:
    def __init__(self, **sections):
        self.settings = Settings(**sections)
        self.controller = Controller(self.settings)
        self.now = MONDAY

    def observation(self, premium, basic, **more):
        start, self.now = self.now, self.now + self.settings.control.epoch
        return Observation(
            start=start, end=self.now, premium_arrivals=premium, basic_arrivals=basic, **more
        )

    def step(self, premium=240, basic=200, **more):
        """At the default settings, 240 and 200 arrivals are loads of 300 and 250."""
        return self.controller.step(self.observation(premium, basic, **more))


def sizes(decision):
    return decision.premium_servers, decision.basic_servers
