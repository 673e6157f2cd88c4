"""The clock by which components age."""

import math
from dataclasses import dataclass


@dataclass
class Clock:
    """Runs at a pace that may change. It read `reading` at the time `since`."""

    pace: float = 1.0
    reading: float = 0.0
    since: float = 0.0

    def read(self, now: float) -> float:
        return self.reading + self.pace * (now - self.since)

    def set_pace(self, pace: float, now: float) -> None:
        self.pace, self.reading, self.since = pace, self.read(now), now

    def time_of(self, reading: float, now: float) -> float:
        """When it will have that reading, if the pace holds."""
        left = reading - self.reading
        if left <= 0:
            return now
        return max(self.since + left / self.pace, now) if self.pace else math.inf
