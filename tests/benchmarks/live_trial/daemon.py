"""`poolwright` on the compressed clock. The first three arguments are the clock."""

import sys
from dataclasses import replace

from poolwright.cli.main import main
from poolwright.daemon import build
from tests.benchmarks.live_trial.clock import FastClock

if __name__ == "__main__":
    clock, live_parts = FastClock(*map(float, sys.argv[1:4])), build.live_parts
    build.live_parts = lambda settings, dry_run: replace(
        live_parts(settings, dry_run=dry_run), clock=clock, speed=clock.speed
    )
    del sys.argv[1:4]
    main()
