"""From OpenAI's fields to Earmark's options. What cannot be honoured becomes a warning."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from earmark_api.http.reading import validated
from earmark_api.openai.languages import short_code
from earmark_api.problems import Problem
from earmark_contracts.api.openai import OpenAIForm
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.records.providers import ProviderState, why_unsupported

# OpenAI's fields that would change a transcript, and that Earmark has no option for.
_WITHOUT_EFFECT = ("prompt", "temperature", "known_speaker_names", "known_speaker_references")


class Choice(NamedTuple):
    requested: TranscriptionOptions
    warnings: list[TranscriptionWarning]

    def repeat_key(self, sha256: str) -> bytes:
        """Defaults are left out, so that a release with a new option gives the same key."""
        options = self.requested.options.model_dump(mode="json", exclude_defaults=True)
        return hashlib.sha256(json.dumps([sha256, options], sort_keys=True).encode()).digest()


def choose(
    form: OpenAIForm, values: Mapping[str, Sequence[str]], providers: list[ProviderState]
) -> Choice:
    # OpenAI's transcripts have no sounds in them, and a voice agent would answer "(laughter)".
    fields: dict[str, object] = {"language": _language(form), "tag_audio_events": False}
    provider, _, model = form.model.partition("/")
    if any(each.name == provider and each.position is not None for each in providers):
        fields |= {"provider": provider, "model": model or None}
    requested = validated(TranscriptionOptions, fields)
    ignored = {
        name: "Earmark has no such option." for name in _WITHOUT_EFFECT if _set(values, name)
    }
    if len(form.languages) > 1 and not form.language:
        ignored["languages"] = "The language is detected among all."
    for name, option in _hints(form).items():
        try:
            with_it = validated(TranscriptionOptions, fields | option)
        except Problem as invalid:
            ignored[name] = invalid.detail
            continue
        if why_unsupported(with_it.options, providers):
            ignored[name] = "The provider does not offer it."
        else:
            fields, requested = fields | option, with_it
    warnings = [
        TranscriptionWarning(code="option_ignored", message=f"{name} had no effect. {why}")
        for name, why in ignored.items()
    ]
    return Choice(requested, warnings)


def _hints(form: OpenAIForm) -> dict[str, dict[str, object]]:
    """Options that an app sends whoever serves it, so that a refusal would lock it out."""
    hints: dict[str, dict[str, object]] = {}
    if form.response_format == "diarized_json" or form.model.endswith("-diarize"):
        hints["Diarization"] = {"diarize": True}
    if form.keywords:
        hints["keywords"] = {"keyterms": sorted(set(form.keywords))}
    return hints


def _language(form: OpenAIForm) -> str | None:
    language = form.language or (form.languages[0] if len(form.languages) == 1 else None)
    return None if language is None or language.lower() == "auto" else short_code(language)


def _set(values: Mapping[str, Sequence[str]], name: str) -> bool:
    """A temperature of 0 asks for what happens anyway."""
    return any(name != "temperature" or value.strip("0.") for value in values.get(name, ()))
