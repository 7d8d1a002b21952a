"""What ElevenLabs' error answers mean."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from earmark_kickoff.providers.interface import Pending

_ACCOUNT_FAULTS = {
    *("no_webhooks_configured", "invalid_webhook_id", "invalid_model_id", "unsupported_model"),
    *("invalid_api_key", "quota_exceeded", "insufficient_credits"),
}
_SLOW_DOWN = {
    *("rate_limit_exceeded", "concurrent_limit_exceeded", "too_many_concurrent_requests"),
    "system_busy",
}
_JOB_FAULTS = {
    *("invalid_audio", "invalid_content", "empty_file", "invalid_language_code", "invalid_keyword")
}
_SPECIFIC = _ACCOUNT_FAULTS | _SLOW_DOWN | _JOB_FAULTS
_FAILED_DOWNLOAD = {"invalid_request", "bad_request"}


@dataclass(frozen=True)
class Detail:
    codes: tuple[str, ...] = ()
    message: str | None = None
    fields: tuple[str, ...] = ()
    """Those of the form that a 422 finds fault with."""
    progress: float | None = None
    """How far the local engine is with a job that it has begun."""

    @classmethod
    def of(cls, body: bytes) -> Self:
        detail = None
        with suppress(ValueError, AttributeError, RecursionError):
            detail = json.loads(body).get("detail")
        if isinstance(detail, list):
            problems = [each for each in detail if isinstance(each, dict)]
            places = [each["loc"] for each in problems if isinstance(each.get("loc"), list)]
            return cls(
                message="; ".join(f"{each.get('loc')}: {each.get('msg')}" for each in problems),
                fields=tuple(str(name) for place in places for name in place),
            )
        if not isinstance(detail, dict):
            return cls(message=detail if isinstance(detail, str) else None)
        codes = (code for name in ("status", "code") if isinstance(code := detail.get(name), str))
        message = str(detail["message"]) if detail.get("message") else None
        progress = detail.get("progress")
        is_a_fraction = isinstance(progress, int | float) and 0 <= progress <= 1
        return cls(tuple(codes), message, progress=progress if is_a_fraction else None)

    @property
    def code(self) -> str | None:
        """Either of `code` and `status` may be missing, or the more specific."""
        return min(self.codes, key=lambda code: code not in _SPECIFIC, default=None)

    @property
    def pending(self) -> Pending | None:
        """Only the local engine tells a job that is not ready from one that it does not have."""
        if self.code != "transcript_not_ready":
            return None
        return Pending(queued=self.progress is None, progress=self.progress)

    @property
    def blames_account(self) -> bool:
        return self.code in _ACCOUNT_FAULTS or bool({"model_id", "webhook_id"} & {*self.fields})

    @property
    def blames_job(self) -> bool:
        return self.code in _JOB_FAULTS

    @property
    def blames_url(self) -> bool:
        """A failed download has no code of its own, so a general one is taken for it."""
        is_general = self.code not in _SPECIFIC and not _FAILED_DOWNLOAD.isdisjoint(self.codes)
        return is_general or "source_url" in self.fields

    @property
    def asks_to_slow_down(self) -> bool:
        return self.code in _SLOW_DOWN
