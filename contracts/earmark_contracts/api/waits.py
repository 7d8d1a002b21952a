"""What an unfinished transcription waits for."""

from datetime import datetime

from earmark_contracts.api.base import Output


class Wait(Output):
    reason: str
    """`scheduling`, `provider`, `slot`, `extraction`, `submit`, `retry`, `provider_paused`,
    `result`, `poll`, `unknown_outcome` or `replay`. More may be added."""
    description: str
    """Words that follow "It waits for", such as "a free slot at elevenlabs"."""
    until: datetime | None
    """When the wait ends at the latest. Null where it ends on an event, such as a slot coming
    free. A provider that reports progress moves it on."""
