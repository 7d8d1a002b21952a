"""The Kafka topics. Each has a dead-letter twin, named with `-dlq`."""

from datetime import timedelta
from enum import StrEnum


class Topic(StrEnum):
    TRANSCRIPTION_REQUESTS = "transcription-requests"
    EXTRACTION_JOBS = "extraction-jobs"
    KICKOFF_JOBS = "kickoff-jobs"
    PROVIDER_RECEIPTS = "provider-receipts"
    ANALYSIS_JOBS = "analysis-jobs"
    TRANSCRIPTION_EVENTS = "transcription-events"
    LIVE_JOBS = "live-jobs"

    @property
    def dlq(self) -> str:
        return f"{self}-dlq"


ALL_TOPICS = (*(topic.value for topic in Topic), *(topic.dlq for topic in Topic))
DEAD_LETTER_RETENTION = timedelta(days=14)

TRIES_HEADER = "earmark-tries"
"""How often the message has been handled and failed."""
SENT_TO_HEADER = "earmark-sent-to"
"""The topic that Earmark put the record on, which tells it from a copy made by someone else."""
ERROR_CODE_HEADER = "earmark-error-code"
ERROR_MESSAGE_HEADER = "earmark-error-message"
DEAD_LETTER_HEADER = "earmark-dead-letter-id"
