"""A job's id at SpeechKit."""

from enum import StrEnum
from typing import NamedTuple, Self


class Voices(StrEnum):
    """What the channel tags in a result stand for."""

    ONE = "one"
    SPEAKERS = "speakers"
    CHANNELS = "channels"


class Ticket(NamedTuple):
    """The operation's id, with what was asked for: a result cannot be read without that."""

    operation_id: str
    voices: Voices
    language: str

    def __str__(self) -> str:
        return "/".join(self)

    @classmethod
    def parse(cls, job_id: str) -> Self:
        operation_id, voices, language = job_id.rsplit("/", 2)
        return cls(operation_id, Voices(voices), language)
