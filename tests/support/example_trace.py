"""The generator of the bundled example. Running this file prints it."""

import math
import random
from datetime import UTC, datetime, timedelta

MONDAY = datetime(2025, 3, 3, tzinfo=UTC)
HOURS = 28 * 24
CROWD_HOUR = 17 * 24 + 14


def example_csv():
    """Four weeks of hours: about 550 erlangs of 2.5 h jobs, with one flash crowd."""
    draw = random.Random(1).random  # the one method whose sequence Python promises to keep

    def normal():
        return math.sqrt(-2 * math.log(1 - draw())) * math.cos(2 * math.pi * draw())

    lines, drift = ["time,premium,basic"], 0.0
    for hour in range(HOURS):
        time = MONDAY + timedelta(hours=hour)
        weekend = time.weekday() >= 5
        drift = 0.9 * drift + 0.015 * normal()
        crowd = 0.7 * math.exp((CROWD_HOUR - hour) / 3) if hour >= CROWD_HOUR else 0
        premium = (128 * (0.78 if weekend else 1)) * (1 + 0.42 * _day(time.hour - 14))
        basic = (96 * (1.14 if weekend else 1)) * (1 + 0.34 * _day(time.hour - 18))
        means = [mean * (1 + drift + crowd) for mean in (premium, basic)]
        counts = [round(mean + math.sqrt(mean) * normal()) for mean in means]
        lines.append(f"{time:%Y-%m-%dT%H:%M:%SZ},{counts[0]},{counts[1]}")
    return "\n".join(lines) + "\n"


def _day(hours_from_peak):
    return math.cos(2 * math.pi * hours_from_peak / 24)


if __name__ == "__main__":
    print(example_csv(), end="")
