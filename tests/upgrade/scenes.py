"""Each condition in which the release can leave a job, and what must become of that job.

To cover another, add a scene. To check what a migration makes of them, add a field to `Scene`, and
assert it in `checks.what_was_stored`, which runs after the migration, before any work goes on.
"""

from dataclasses import KW_ONLY, dataclass, field

from tests.support.fake_elevenlabs import refuse
from tests.upgrade import job as do


@dataclass
class Scene:
    name: str
    _: KW_ONLY
    running: list = field(default_factory=list)
    """Steps while all of the release runs."""
    without_kickoff: list = field(default_factory=list)
    """Steps once its kickoff has been killed, and its notifier stopped."""
    without_supervisor: list = field(default_factory=list)
    """Steps once only its API and its ingest are left."""
    left: str | None
    """The status in which the release leaves it. None is deleted."""
    attempts: list[str]
    """The conditions, as `release.sql` names them, in which it leaves the attempts."""
    states: list[str]
    """The states that the migration gives them."""
    upgraded: list = field(default_factory=list)
    """Steps while all of today's code runs."""
    ends: str | None = "completed"
    bills: int = 1
    """The jobs that the provider has taken in the end, by its own count."""


FINISHED = [
    Scene(
        "completed",
        running=[do.request(), do.attempts_become("verified"), do.send_result],
        left="completed",
        attempts=["verified"],
        states=["succeeded"],
    ),
    Scene(
        "bad-audio",
        running=[do.request(refuse(400, "invalid_audio")), do.attempts_become("failed by audio")],
        left="failed",
        attempts=["failed by audio"],
        states=["refused"],
        ends="failed",
        bills=0,
    ),
    Scene(
        "dead-lettered",
        running=[
            do.request(refuse(401, "quota_exceeded")),
            do.attempts_become("failed by refused"),
            do.end_the_pause,
        ],
        left="failed",
        attempts=["failed by refused"],
        states=["refused"],
        upgraded=[do.replay],
    ),
    Scene(
        "cancelled",
        running=[do.request_and_hold, do.cancel],
        left="cancelled",
        attempts=["accepted"],
        states=["abandoned"],
        upgraded=[do.send_result],
        ends="cancelled",
    ),
    Scene(
        "withdrawn",
        running=[
            do.request(refuse(503, "unavailable")),
            do.attempts_become("refused and waiting"),
            do.end_the_pause,
            do.cancel,
            do.attempts_become("failed by refused"),
        ],
        left="cancelled",
        attempts=["failed by refused"],
        states=["abandoned"],
        ends="cancelled",
        bills=0,
    ),
    Scene(
        "timed-out",
        running=[
            do.request_and_hold,
            do.run_out_of_time,
            do.attempts_become("failed by provider", "verified"),
        ],
        left="completed",
        attempts=["failed by provider", "verified"],
        states=["abandoned", "succeeded"],
        bills=2,
    ),
    Scene(
        "deleted",
        running=[do.request(), do.attempts_become("verified")],
        without_kickoff=[do.delete],
        left=None,
        attempts=["verified"],
        states=["succeeded"],
        upgraded=[do.is_erased_at_the_provider],
        ends=None,
    ),
    Scene(
        "unannounced",
        running=[do.request_and_hold],
        without_kickoff=[do.send_result, do.attempts_become("verified")],
        left="completed",
        attempts=["verified"],
        states=["succeeded"],
    ),
]
IN_FLIGHT = [
    Scene(
        "accepted",
        running=[do.request_and_hold, do.send_forged_result],
        left="processing",
        attempts=["accepted"],
        states=["running"],
        upgraded=[do.send_result],
    ),
    Scene(
        "webhook-lost",
        running=[do.request_and_hold],
        left="processing",
        attempts=["accepted"],
        states=["running"],
        upgraded=[do.allow_polling],
    ),
    Scene(
        "webhook-unread",
        running=[do.request_and_hold],
        without_supervisor=[do.send_result],
        left="processing",
        attempts=["accepted"],
        states=["running"],
    ),
    Scene(
        "second-attempt",
        running=[do.request_and_hold],
        without_kickoff=[do.send_failure, do.attempts_become("failed by provider", "prepared")],
        left="processing",
        attempts=["failed by provider", "prepared"],
        states=["failed", "prepared"],
        bills=2,
    ),
    Scene(
        "outcome-unknown",
        running=[do.request(do.take_and_time_out), do.attempts_become("unknown"), do.end_the_pause],
        left="processing",
        attempts=["unknown"],
        states=["unknown"],
        upgraded=[do.send_result],
    ),
    Scene(
        "killed-while-sending",
        running=[do.request(do.take_and_hang), do.provider_has_it],
        left="processing",
        attempts=["sending"],
        states=["unknown"],
        upgraded=[do.send_result],
    ),
    Scene(
        "refused",
        running=[
            do.request(refuse(503, "unavailable")),
            do.attempts_become("refused and waiting"),
            do.end_the_pause,
        ],
        left="processing",
        attempts=["refused and waiting"],
        states=["prepared"],
    ),
    Scene(
        "prepared",
        without_kickoff=[do.request(), do.attempts_become("prepared")],
        left="processing",
        attempts=["prepared"],
        states=["prepared"],
    ),
]
WAITING = [
    Scene(
        "no-slot",
        without_kickoff=[do.request(), do.waits_for_a_slot],
        left="queued",
        attempts=[],
        states=[],
    ),
    Scene(
        "to-extract",
        without_kickoff=[do.request(is_video=True), do.is_sent_to_extraction],
        left="processing",
        attempts=[],
        states=[],
    ),
    Scene(
        "just-requested", without_supervisor=[do.request()], left="queued", attempts=[], states=[]
    ),
]
SCENES = FINISHED + IN_FLIGHT + WAITING
SLOTS = len(IN_FLIGHT)
