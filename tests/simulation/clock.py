"""Simulated time, and the one source of chance."""

import heapq
import random
from datetime import UTC, datetime, timedelta
from itertools import count

START = datetime(2030, 1, 1, tzinfo=UTC)


class Clock:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.now = START
        self._steps = []
        self._order = count()

    def at(self, moment, step, *arguments):
        heapq.heappush(self._steps, (max(moment, self.now), next(self._order), step, arguments))

    def after(self, seconds, step, *arguments):
        self.at(self.now + timedelta(seconds=seconds), step, *arguments)

    def steps(self):
        while self._steps:
            self.now, _, step, arguments = heapq.heappop(self._steps)
            yield step, arguments

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, weights):
        return self.random.choices(list(weights), list(weights.values()))[0]

    def delay(self, usual, worst):
        """In seconds: mostly short, and one time in twenty anything up to `worst`."""
        return self.random.uniform(usual / 10, worst if self.chance(0.05) else usual)

    def send(self, step, *arguments):
        """A message on the bus, which may be late, lost or doubled."""
        for _ in range(self.pick({0: 2, 1: 95, 2: 3})):
            self.after(self.delay(0.05, 20), step, *arguments)
