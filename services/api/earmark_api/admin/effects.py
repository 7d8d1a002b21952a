"""What replaying or discarding a dead letter comes to, given how its transcription stands."""

from earmark_contracts.api.admin_dead_letters import DeadLetterOutcome, DeadLetterState, Effect
from earmark_contracts.status import Status
from earmark_contracts.topics import Topic
from earmark_core.postgres.database import Row

# Their work remains to be done when a transcription has ended.
_AFTER_THE_END = (Topic.ANALYSIS_JOBS, Topic.TRANSCRIPTION_EVENTS)


def effect_of_replay(letter: Row) -> DeadLetterOutcome:
    return _outcome(letter, *_replayed(letter))


def effect_of_discard(letter: Row) -> DeadLetterOutcome:
    stays_failed = letter["status"] == Status.FAILED
    reason = "its transcription stays failed" if stays_failed else "the message is dropped"
    return _outcome(letter, Effect.DISCARD, reason)


def _replayed(letter: Row) -> tuple[Effect, str]:
    status = letter["status"] and Status(letter["status"])
    if letter["event_type"] is None:
        return Effect.RESEND, "it could not be decoded, and comes back if that is still so"
    if letter["transcription_id"] is None or letter["topic"] in _AFTER_THE_END:
        return Effect.RESEND, "the message is handled again"
    if status is None or letter["deleted"]:
        return Effect.NONE, "its recording is deleted"
    if not status.ended:
        return Effect.RESEND, "its transcription is under way"
    if status is not Status.FAILED:
        return Effect.NONE, f"its transcription is {status}"
    if letter["superseded"]:
        return Effect.NONE, "its recording has a newer transcription"
    if not letter["failed_it"]:
        return Effect.NONE, "something else failed its transcription"
    may_have_result = letter["may_have_result"] or letter["topic"] == Topic.PROVIDER_RECEIPTS
    if letter["audio_deleted"] and not may_have_result:
        return Effect.NONE, "its recording's audio is deleted"
    return Effect.REOPEN, "its transcription runs again"


def _outcome(letter: Row, effect: Effect, reason: str) -> DeadLetterOutcome:
    if letter["state"] != DeadLetterState.PENDING:
        effect, reason = Effect.SKIP, f"already {letter['state']} by {letter['resolved_by']}"
    return DeadLetterOutcome(**letter, effect=effect, reason=reason)
