"""Why a transcription has not come, in plain words, and what to do about it."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from earmark_api.console.formats import ago, counted, in_words
from earmark_contracts.status import Status
from earmark_core.attempts.machine import State
from earmark_core.attempts.store import attempt_from_row
from earmark_core.postgres.database import Row

_EXTRACT_POOL = "extract"
# Each hop takes milliseconds, so one that takes this long is not being made.
_PATIENCE = timedelta(seconds=30)
_MOST_COUNTED = 1000


@dataclass(frozen=True, slots=True)
class Diagnosis:
    tone: Literal["calm", "warning", "fault"]
    headline: str
    explanation: str
    advice: str = ""
    """For an operator, who can act on it."""


def diagnose(job: Row, attempt: Row | None, scene: Row | None) -> Diagnosis | None:
    """`attempt` is the latest. `scene` is what goes on around it, which only operators see."""
    status, now = Status(job["status"]), datetime.now(UTC)
    if status is Status.COMPLETED:
        return None
    if status is Status.CANCELLED:
        return Diagnosis("calm", "Cancelled", "It was cancelled before it had a transcript.")
    if job["due_at"] and job["due_at"] < now - _PATIENCE and not job["waiting"]:
        explanation = f"Its next step was due {ago(job['due_at'])}. Nothing is lost."
        return Diagnosis("warning", "Overdue", explanation, _check("supervisor and relay"))
    if status is Status.FAILED:
        return _failed(job, attempt)
    if job["waiting"]:
        return _waiting(job, scene)
    if job["pool"] == _EXTRACT_POOL:
        explanation = "The audio is being converted to a form that the provider takes."
        return Diagnosis("calm", "Preparing the audio", explanation)
    if attempt is None or attempt["fault"]:
        return _unassigned(job, scene, now)
    if attempt["submitted_at"] is None:
        return _unsent(attempt, scene, now)
    return _sent(attempt, scene, now)


def _failed(job: Row, attempt: Row | None) -> Diagnosis:
    if job["replay_at"] and not job["newer_id"]:
        return Diagnosis("calm", "Replayed", f"It reopens {_soon(job['replay_at'])}.")
    advice = ""
    if job["dead_letter_id"]:
        advice = "Fix the cause, then replay. A job that was paid for is not submitted again."
    elif job["error_code"] == "invalid_audio" or (attempt and attempt["fault"] == "audio"):
        advice = "The recording or its options are at fault, so the same request would fail again."
    elif job["error_code"] == "timeout":
        advice = "A result that comes late still completes it. Transcribing again is a new job."
    headline = f"Failed: {in_words(job['error_code'] or 'unknown cause').lower()}"
    return Diagnosis("fault", headline, job["error_message"] or "", advice)


def _waiting(job: Row, scene: Row | None) -> Diagnosis:
    place = "audio conversion" if job["pool"] == _EXTRACT_POOL else job["pool"]
    ahead = job["ahead"]
    line = f"{'at least ' * (ahead == _MOST_COUNTED)}{counted(ahead, 'job')} of the same user"
    explanation = f"It waits for a free slot at {place}" + (f", behind {line}." if ahead else ".")
    if job["lingering"]:
        explanation += (
            f" {counted(job['lingering'], 'cancelled or timed-out job')} of this user may still "
            "run there, and such a job counts against the user's cap until it is over."
        )
    advice = ""
    if scene and scene["slots_held"]:
        advice = (
            f"{counted(scene['slots_held'], 'slot')} in use, {scene['own_slots']} by this user. "
            "EARMARK_PROVIDER_CONCURRENCY and EARMARK_MAX_ACTIVE_PER_USER set the limits. "
            + _last_error(scene)
        )
    elif scene and not job["lingering"]:
        advice = f"No slot is in use, so it should start at once. {_check('supervisor')}"
    return Diagnosis("calm", "Waiting its turn", explanation, advice)


def _unassigned(job: Row, scene: Row | None, now: datetime) -> Diagnosis:
    if scene and not scene["has_providers"]:
        explanation = "No provider has been registered, so there is nowhere to send it."
        return Diagnosis("warning", "No provider", explanation, _check("kickoff"))
    if job["changed_at"] < now - _PATIENCE:
        explanation = "The request is stored, and nothing has taken it up yet."
        return Diagnosis("warning", "Not started", explanation, _check("supervisor and relay"))
    return Diagnosis("calm", "Starting", "The request is stored, and is being given a provider.")


def _unsent(attempt: Row, scene: Row | None, now: datetime) -> Diagnosis:
    provider = attempt["provider"]
    if attempt["not_before"] and attempt["not_before"] > now - _PATIENCE:
        refusal = attempt["refusal"] if attempt["tries"] else None
        why = refusal["message"].rstrip(".") + "." if refusal else "It asks for a pause."
        explanation = f"{why} The next try is {_soon(attempt['not_before'])}, and costs nothing."
        advice = _last_error(scene) if scene and not refusal else ""
        return Diagnosis("warning", f"Not yet taken by {provider}", explanation, advice)
    if attempt["created_at"] < now - _PATIENCE:
        explanation = f"It was given to {provider} {ago(attempt['created_at'])}, and is not sent."
        return Diagnosis("warning", "Not sent", explanation, _check("kickoff and relay"))
    return Diagnosis("calm", "Sending", f"The audio is on its way to {provider}.")


def _sent(attempt: Row, scene: Row | None, now: datetime) -> Diagnosis:
    provider, since = attempt["provider"], attempt["accepted_at"] or attempt["submitted_at"]
    deadline = attempt_from_row(attempt).deadline or now
    patience = f"With no result, the attempt is given up {_soon(deadline)}"
    patience += " at the latest." if attempt["state"] == State.UNKNOWN else "."
    if (unheard := attempt["unreachable_since"]) and unheard < now - _PATIENCE:
        explanation = (
            f"Polls of {provider} began to fail {ago(unheard)}. It may have "
            "the result, so the job is not sent again. After a day it becomes a dead letter."
        )
        return Diagnosis("warning", "Its result cannot be fetched", explanation)
    if scene and scene["rejected"]:
        advice = (
            "Its own may be among them. Check ELEVENLABS_WEBHOOK_SECRET, restart the supervisor, "
            "and check the rejected receipts again."
        )
        rejected = counted(scene["rejected"], "webhook")
        explanation = f"{rejected} failed the signature check since it was sent. {patience}"
        return Diagnosis("warning", "Its result may have been rejected", explanation, advice)
    if attempt["accepted_at"]:
        explanation = f"{provider} took the job {ago(since)}. {patience}"
        return Diagnosis("calm", "Being transcribed", explanation)
    if attempt["state"] == State.SENDING and attempt["last_byte_at"]:
        explanation = (
            f"It was sent {ago(attempt['last_byte_at'])}, and {provider} has not answered."
        )
        return Diagnosis("calm", "Sent", f"{explanation} {patience}")
    if attempt["state"] == State.SENDING:
        return Diagnosis("calm", "Sending", f"The audio is on its way to {provider}.")
    explanation = (
        f"It was sent {ago(since)}, and {provider} has not said that it took the job. "
        f"It is not sent again, which might be paid for twice. {patience}"
    )
    advice = "A retry, here or with `earmark retry`, submits it now. It may be billed twice."
    return Diagnosis("warning", "No answer yet", explanation, advice)


def _check(services: str) -> str:
    return f"Check the health and the log of {services}."


def _last_error(scene: Row) -> str:
    if not (scene["failures"] and scene["error_at"]):
        return ""
    return f"The provider last failed {ago(scene['error_at'])}: {scene['error_message']}"


def _soon(moment: datetime) -> str:
    return ago(moment) if moment > datetime.now(UTC) + timedelta(seconds=2) else "in a moment"
