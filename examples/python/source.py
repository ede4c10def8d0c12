"""A source of traffic whose calls come in waves, with premium calls at each crest.

python source.py run market --set traffic.source=waves
"""

import math
from dataclasses import dataclass

from callstorm import Lab, NextCall, Origin, Source


@dataclass
class Waves(Source):
    """Poisson arrivals whose rate swings round the scenario's."""

    period: float = 4.0
    depth: float = 0.8

    def next(self, origin: Origin) -> NextCall | None:
        if origin.rate == 0:
            return None
        # Draw at the highest rate, and keep each arrival with the chance that gives the rate at its time.
        gap = 0.0
        while True:
            gap += origin.random.exponential(1 / (origin.rate * (1 + self.depth)))
            swing = math.sin(2 * math.pi * (origin.now + gap) / self.period)
            if origin.random.chance((1 + self.depth * swing) / (1 + self.depth)):
                return NextCall(gap, class_name="premium" if swing > 0.9 else "ordinary")


lab = Lab().source("waves", Waves)

if __name__ == "__main__":
    lab.main()
