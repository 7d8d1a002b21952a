from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from earmark_core.settings.fields import Group


class BudgetSettings(Group):
    """Retries, deadlines and retention"""

    max_attempts: PositiveInt = 2
    """Provider jobs that one transcription may pay for."""
    retry_max_tries: PositiveInt = 10
    """Handlings of one message before it is dead-lettered."""
    retry_initial_seconds: PositiveFloat = 1
    """The wait after the first failed try. It doubles with each."""
    retry_max_seconds: PositiveFloat = 600
    """The longest wait between tries."""
    poll_seconds: PositiveFloat = 30
    """When a missing webhook is first polled for. The wait doubles, up to five minutes."""
    result_timeout_seconds: PositiveFloat = 3600
    """How long an attempt waits for its result, for each half hour of audio."""
    server_error_wait_seconds: PositiveFloat = 120
    """How long a submit that got a 500 waits for its webhook, plus half the audio's length."""
    drain_seconds: NonNegativeFloat = 25
    """How long a stopping `kickoff` lets paid calls finish."""
    redrive_seconds: PositiveFloat = 60
    """When a message that had no effect is taken as lost and sent again."""
    extract_concurrency: PositiveInt = 2
    """The most recordings whose audio is being extracted at a time."""
    receipt_retention_days: PositiveFloat = 30
    """How long a verified receipt is kept. Its transcript stays."""
    stray_receipt_retention_days: PositiveFloat = 7
    """How long a rejected, unmatched or ignored receipt is kept."""
    stray_receipt_max_bytes: PositiveInt = 2**30
    """The total size of those receipts, past which the oldest go."""

    @property
    def tick_seconds(self) -> float:
        """How often a loop looks for due work without being woken."""
        return min(1.0, self.retry_initial_seconds, self.poll_seconds, self.redrive_seconds)
