"""Made-up transcripts: tidy ones from a string, and dirty ones from Hypothesis."""

import math

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from earmark_contracts.transcript import Transcript

repeatable = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)

VOCABULARY = {
    "eng": "I we said, don't well-known Dr. and/or stop. Why? (aside) 42 café unquestionably",
    "jpn": "今 日 は 天 気 が い ち ょ っ と コ ー ヒ 、 。 「 」 ？ AI",
    "heb": "שלום עולם, מה נשמע? אֲנִי הולך הביתה. 2024",
    "ara": "مرحبا بالعالم، كيف حالك؟ الْكِتَاب جميل. ٣",
    "tha": "ส ว ั ด ี ค ร บ เ ข า น ้ ำ",
}
UNSPACED = {"jpn", "tha"}
MARKUP = ["<i>", "</i>", "a<b", "&", "&amp;", "-->", "{\\an8}", "a\\Nb", "one\n\ntwo"]


def word(text, start=None, end=None, speaker=None, type="word", **more):
    return {"text": text, "type": type, "start": start, "end": end, "speaker_id": speaker, **more}


def said(text, start=0.0, speaker=None, pace=0.5):
    """Words that follow one another without a gap. A list is of tokens with no spaces between."""
    words = []
    for index, part in enumerate(text.split(" ") if isinstance(text, str) else text):
        at = start + index * pace
        if isinstance(text, str):
            words.append(word(" ", at, at, speaker, "spacing"))
        words.append(word(part, at, at + pace, speaker))
    return words


def spaced(*words):
    return [token for each in words for token in (word(" ", type="spacing"), each)]


def transcript(*runs, language="eng", **fields):
    words = [each for run in runs for each in run]
    if words and words[0]["type"] == "spacing":
        del words[0]
    text = "".join(each["text"] for each in words)
    return Transcript(text=text, words=words, language_code=language, **fields)


_STEPS = st.sampled_from([0, 0, 0.0004, 0.1, 0.3, 0.3, 0.3, 0.9, 2.5, -4])
_LENGTHS = st.sampled_from([0.2, 0.2, 0.2, 0, -1, 9, 161, None, math.nan, math.inf])
_FAULTS = st.sampled_from([False] * 12 + [None, math.nan, -3, math.inf, 1e300, 5000, "absent"])
_TYPES = st.sampled_from(["word"] * 8 + ["audio_event", "newfangled"])


@st.composite
def dirty_transcripts(draw, language, texts=None):
    if texts is None:
        texts = st.sampled_from(VOCABULARY[language].split() * 4 + MARKUP)
    rows = st.tuples(texts, _STEPS, _LENGTHS, _FAULTS, _TYPES, st.integers(0, 15))
    size = draw(st.sampled_from([0, 5, 40]))
    words, clock, speaker = [], 0.0, draw(st.sampled_from([None, "speaker_0"]))
    for text, step, length, fault, type, luck in draw(st.lists(rows, min_size=size, max_size=60)):
        clock += step
        speaker = {13: "speaker_0", 14: "speaker_1"}.get(luck, speaker)
        if language not in UNSPACED or luck == 15:
            words.append(word(" ", clock, clock, speaker, "spacing"))
        if fault == "absent":
            words.append({"text": text, "type": type})
        else:
            end = None if length is None else clock + length
            words.append(word(text, clock if fault is False else fault, end, speaker, type))
    duration = draw(st.sampled_from([None, 0, 1, clock, math.nan, math.inf]))
    return transcript(words, language=language, duration_seconds=duration)


_AWKWARD = "aZé1 \n\x00\x1f\x85\u0301\u200b\u200d\u2028\ufeff'.-。」日ｶﾞ한ำเ👩🇯ßﷺ"
any_text = st.text(st.sampled_from(_AWKWARD) | st.characters(), max_size=4)
any_transcripts = dirty_transcripts("jpn", any_text) | st.sampled_from(list(VOCABULARY)).flatmap(
    dirty_transcripts
)
