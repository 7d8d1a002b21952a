"""A provider's tokens, made fit to read and to measure."""

from earmark_core.speech.sentences import ends_sentence
from earmark_core.speech.spoken import spoken
from earmark_core.speech.tokens import Token, gap, joined, printable

PAUSE_SECONDS = 1.0
"""A gap between words this long is a pause."""

__all__ = ["PAUSE_SECONDS", "Token", "ends_sentence", "gap", "joined", "printable", "spoken"]
