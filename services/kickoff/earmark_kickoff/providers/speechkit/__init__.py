"""Yandex SpeechKit's asynchronous recognition, through the REST binding of its API v3."""

from earmark_kickoff.providers.speechkit.provider import SpeechKit, speechkit

__all__ = ["SpeechKit", "speechkit"]
