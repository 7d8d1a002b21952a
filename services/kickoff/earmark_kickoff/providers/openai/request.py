"""The form that asks for a transcription, from the richest answer down to the plainest."""

from collections.abc import Iterator
from enum import Enum, auto

from earmark_contracts.options import Options
from earmark_contracts.warnings import TranscriptionWarning
from earmark_kickoff.providers.languages import two_letters

NAME = "openai"
# Whisper heeds the last 224 tokens of a prompt, and Groq refuses more characters than this.
_LONGEST_PROMPT = 896


class Detail(Enum):
    SPEAKERS = auto()
    WORDS = auto()
    SEGMENTS = auto()
    TEXT = auto()


_FIELDS = {
    Detail.SPEAKERS: [("response_format", "diarized_json"), ("chunking_strategy", "auto")],
    Detail.WORDS: [
        ("response_format", "verbose_json"),
        ("timestamp_granularities[]", "word"),
        ("timestamp_granularities[]", "segment"),
    ],
    Detail.SEGMENTS: [("response_format", "verbose_json")],
    Detail.TEXT: [("response_format", "json")],
}
DETAIL_FIELDS = ("response_format", "response format", "verbose_json", "timestamp")
"""What a server's complaint mentions where it cannot give as much detail as was asked for."""


def tells_speakers(model: str) -> bool:
    return "diarize" in model


def details_for(model: str) -> list[Detail]:
    if tells_speakers(model):
        return [Detail.SPEAKERS]
    return [Detail.WORDS, Detail.SEGMENTS, Detail.TEXT]


def fields(options: Options, model: str, detail: Detail) -> Iterator[tuple[str, str]]:
    own = options.options_for(NAME)
    yield "model", model
    yield from _FIELDS[detail]
    if options.language:
        yield "language", two_letters(options.language)
    yield from (("languages[]", two_letters(each)) for each in own.get("languages", ()))
    if "temperature" in own:
        yield "temperature", str(own["temperature"])
    if _takes_keywords(model):
        yield from (("keywords[]", term) for term in options.keyterms)
    prompt = own.get("prompt"), ", ".join(_prompted_terms(options, model))
    if any(prompt):
        yield "prompt", " ".join(filter(None, prompt))


def unapplied(options: Options, model: str) -> Iterator[TranscriptionWarning]:
    given, sent = len(options.keyterms), len(_prompted_terms(options, model))
    if sent < given and not _takes_keywords(model):
        message = f"Only the first {sent} of {given} key terms fitted in the prompt of {model}."
        yield TranscriptionWarning(code="option_not_applied", message=message)
    if (options.num_speakers or 1) > 1:
        message = f"{NAME} cannot be told the number of speakers, so num_speakers set no limit."
        yield TranscriptionWarning(code="option_not_applied", message=message)


def _takes_keywords(model: str) -> bool:
    return model.startswith("gpt-transcribe")


def _prompted_terms(options: Options, model: str) -> list[str]:
    if _takes_keywords(model) or tells_speakers(model):
        return []
    room = _LONGEST_PROMPT - len(options.options_for(NAME).get("prompt", ""))
    return [term for term in options.keyterms if (room := room - len(term) - 2) >= 0]
