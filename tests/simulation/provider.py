"""A provider as it really is: what it took, what it said of that, and what it will charge for."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from earmark_core.records.providers import ProviderState
from earmark_kickoff.breaker import Health
from earmark_kickoff.providers import interface as errors
from tests.simulation.clock import START

NEVER = START + timedelta(days=1000)
KINDS = [
    ProviderState("by-webhook", 0, 4, []),
    ProviderState("in-the-call", 0, 4, [], webhooks=False),
    ProviderState("deferred", 0, 4, [], polled=True, webhooks=False, patience=timedelta(hours=24)),
    ProviderState("with-lookup", 0, 4, []),
    ProviderState("local", 0, 2, [], free=True),
]
ERRORS = {
    "400": errors.BadAudio,
    "401": errors.BadAccount,
    "429": errors.Limited,
    "500": errors.ServerError,
    "503": errors.Unavailable,
    "504": errors.UnknownOutcome,
}
_USUALLY = {"200": 85, "400": 1, "401": 0.3, "429": 3, "500": 3, "503": 4, "504": 3}


@dataclass
class Bill:
    attempt_id: object
    provider: "Provider"
    answer: str
    taken_at: datetime
    starts_at: datetime
    ends_at: datetime
    has_result: bool
    said_it_failed: bool = False
    said_nothing_at: datetime | None = None
    """When it last answered a poll with no result."""

    def runs(self, now):
        return now < self.ends_at


class Provider:
    def __init__(self, clock, state):
        self.clock, self.state, self.name = clock, state, state.name
        self.health = Health()
        self.failed_since_success = set()
        self.asked_for_a_pause_until = START
        self.bills = {}
        self._bursts = [self._spell(120, clock.random.choice(list(ERRORS)[2:])) for _ in range(2)]
        self._deaf = [self._spell(clock.pick({600: 12, 9000: 7, 100_000: 1}), "polls fail")]

    def answer(self, is_poison):
        now = self.clock.now
        for start, end, status in self._bursts:
            if start <= now < end:
                return status
        return "503" if is_poison else self.clock.pick(_USUALLY)

    def error(self, status):
        retry_after = self.clock.pick({None: 8, 5: 1, 90: 1}) if status == "429" else None
        if retry_after:
            until = self.clock.now + timedelta(seconds=retry_after)
            self.asked_for_a_pause_until = max(self.asked_for_a_pause_until, until)
        return ERRORS[status](status, f"{self.name} answered {status}.", retry_after)

    def take(self, attempt_id, answer):
        assert attempt_id not in self.bills, "Promise 4: one attempt was billed twice."
        clock = self.clock
        queues = self.state.free or self.state.patience
        starts_at = clock.now + timedelta(seconds=clock.delay(20, 50_000) if queues else 0)
        fate = clock.pick({"result": 94, "failure": 4, "nothing": 2})
        ends_at = starts_at + timedelta(seconds=clock.delay(60, 5000))
        ends_at = NEVER if fate == "nothing" else ends_at
        bill = Bill(attempt_id, self, answer, clock.now, starts_at, ends_at, fate == "result")
        self.bills[attempt_id] = bill
        return bill

    def can_be_asked(self):
        is_deaf = any(start <= self.clock.now < end for start, end, _ in self._deaf)
        return not is_deaf and self.clock.chance(0.9)

    def _spell(self, longest, what):
        start = START + timedelta(seconds=self.clock.random.uniform(0, 900))
        return start, start + timedelta(seconds=self.clock.random.uniform(1, longest)), what
