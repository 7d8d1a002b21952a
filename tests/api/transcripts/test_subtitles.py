import html
import io
from itertools import pairwise

import av
import pytest
import regex
import srt
import webvtt
from hypothesis import given
from hypothesis import strategies as st
from wcwidth import wcswidth

from earmark_api.transcripts.exports import to_srt, to_vtt
from earmark_contracts.transcript import Transcript
from tests.support.transcripts import (
    MARKUP,
    UNSPACED,
    VOCABULARY,
    any_transcripts,
    dirty_transcripts,
    repeatable,
    said,
    spaced,
    transcript,
    word,
)

WORD_JOINER = "\u2060"


def read(speech, width=42):
    """(start, end, text) of each cue, on which two independent parsers must agree."""
    from_srt = [
        (cue.start.total_seconds(), cue.end.total_seconds(), cue.content.replace(WORD_JOINER, ""))
        for cue in srt.parse(to_srt(speech, width))
    ]
    from_vtt = [
        (seconds(cue.start), seconds(cue.end), html.unescape(cue.text).replace(WORD_JOINER, ""))
        for cue in webvtt.from_string(to_vtt(speech, width))
    ]
    assert from_srt == from_vtt
    return from_srt


def seconds(clock):
    return srt.srt_timestamp_to_timedelta(clock).total_seconds()


def texts(speech, width=42):
    return [text for _, _, text in read(speech, width)]


def assert_fit_for_use(cues, width):
    for start, end, text in cues:
        assert start >= 0
        assert 0 < round(end - start, 3) <= 7
        assert len(text.split("\n")) <= 2
        assert all(line.strip() and wcswidth(line) <= width for line in text.split("\n"))
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(cues))


@pytest.mark.parametrize("language", VOCABULARY)
@repeatable
@given(data=st.data(), width=st.sampled_from([42, 42, 24]))
def test_the_rules_hold_on_dirty_times(language, data, width):
    speech = data.draw(dirty_transcripts(language))
    cues = read(speech, width)
    assert_fit_for_use(cues, width)
    shown = " ".join(text for _, _, text in cues).split()
    if language in UNSPACED:
        assert "".join(shown) == "".join(speech.text.split())
    else:
        assert shown == speech.text.split()


@repeatable
@given(any_transcripts, st.integers(2, 50))
def test_any_characters_fit_any_width(speech, width):
    cues = read(speech, width)
    assert_fit_for_use(cues, width)
    unseen = regex.compile(r"[\s\p{Cc}\p{Cs}\u2060]")
    assert unseen.sub("", "".join(text for _, _, text in cues)) == unseen.sub("", speech.text)


def test_the_files_are_laid_out_as_their_formats_require():
    speech = transcript(said("Hello there.", 3661.5))
    assert to_srt(speech) == "1\n01:01:01,500 --> 01:01:02,500\nHello there.\n\n"
    assert to_vtt(speech) == "WEBVTT\n\n01:01:01.500 --> 01:01:02.500\nHello there.\n\n"


def test_silence_gives_valid_empty_files():
    assert read(transcript()) == []
    assert to_vtt(transcript()) == "WEBVTT\n\n"


def test_cues_break_at_sentences_pauses_and_changes_of_speaker():
    speech = transcript(
        said("Ask Dr. Who. He knows", 0, "a"), said("the way", 3.5, "a"), said("does he", 4.5, "b")
    )
    assert read(speech) == [
        (0, 1.5, "Ask Dr. Who."),
        (1.5, 2.5, "He knows"),
        (3.5, 4.5, "the way"),
        (4.5, 5.5, "does he"),
    ]


@pytest.mark.parametrize(
    "lines",
    [
        "The quick brown fox jumps\nover the lazy sleeping dog.",
        "When it rains here,\nwe all stay inside and read books.",
    ],
)
def test_lines_are_balanced_and_break_after_a_clause_where_they_can(lines):
    assert texts(transcript(said(lines.replace("\n", " ")))) == [lines]


def test_a_long_sentence_leaves_no_word_alone_in_its_last_cue():
    speech = transcript(said(" ".join(["word"] * 17), pace=0.2))
    assert sorted(len(text.split()) for text in texts(speech)) == [8, 9]


def test_slow_speech_is_on_screen_while_it_is_said():
    cues = read(transcript(said("a b c d e f", pace=2)))
    assert cues == [(0, 6, "a b c"), (6, 12, "d e f")]


@pytest.mark.parametrize("width", range(8, 30, 3))
def test_no_japanese_line_starts_with_closing_punctuation_or_ends_with_opening(width):
    speech = transcript(
        said(list("彼は「ちょっと、コーヒーを」と言って、店（二階）へ行った。"), pace=0.1)
    )
    lines = "\n".join(texts(speech, width)).split("\n")
    assert "".join(lines) == speech.text
    assert not any(line[0] in "、。」）ょっー" or line[-1] in "「（" for line in lines)


def test_french_punctuation_stays_with_its_word_across_a_space():
    lines = "\n".join(texts(transcript(said("Il dit « vraiment » ici ? Oui !")), 12)).split("\n")
    assert not any(line[0] in "»?!" or line[-1] == "«" for line in lines)


@pytest.mark.parametrize("grapheme", ["x", "e\u0301", "👨‍👩‍👧", "🇯🇵", "कि", "น้ำ"])
def test_a_word_wider_than_a_line_is_split_between_graphemes(grapheme):
    cues = read(transcript([word(grapheme * 100, 0, 5)]), 15)
    assert_fit_for_use(cues, 15)
    lines = "\n".join(text for _, _, text in cues).split("\n")
    assert sum(line.count(grapheme) for line in lines) == 100


def test_a_thai_vowel_stays_with_its_consonant():
    speech = transcript(said(list("เขาไปโรงเรียนแล้วก็มาหาเรา" * 3), pace=0.05))
    lines = "\n".join(texts(speech, 11)).split("\n")
    assert not any(regex.match(r"[\p{M}า]", line) or line[-1] in "เแโไ" for line in lines)


def test_hundreds_of_words_with_one_start_share_the_time_that_follows():
    speech = transcript(spaced(*[word("again", 10, 10)] * 300), said("Done.", 120))
    assert all(end - start >= 1 for start, end, _ in read(speech))


def test_crowded_cues_do_not_delay_later_speech():
    speech = transcript(spaced(*[word("No.", 10, 10)] * 300), said("So.", 10.1), said("Done.", 14))
    assert read(speech)[-1] == (14, 15, "Done.")


def test_the_last_cue_ends_with_the_recording():
    assert read(transcript(said("Bye."), duration_seconds=0.6)) == [(0, 0.6, "Bye.")]


def test_a_transcript_without_words_is_subtitled_from_its_text():
    assert texts(Transcript(text="One. Two.", words=[])) == ["One.", "Two."]


@pytest.mark.parametrize("text", [*MARKUP, "42", "NOTE", "00:00:01,000 --> 00:00:02,000"])
def test_markup_stays_text(text):
    speech = transcript([word(text, 0, 1)], said("Next.", 5))
    assert texts(speech) == [" ".join(text.split()), "Next."]


@pytest.mark.parametrize("text", ["<i>x</i>", "<font color=red>", "{\\an8}x", "{y:i}x", "a\\Nb"])
def test_ffmpeg_finds_no_styling_in_srt(text):
    subtitles = io.BytesIO(to_srt(transcript([word(text, 0, 1)])).encode())
    with av.open(subtitles, format="srt") as container:
        (decoded,) = next(container.demux()).decode()
    shown = decoded.ass.decode().split(",", 8)[-1]
    assert shown.replace(WORD_JOINER, "") == text
    assert not regex.search(r"\\\w", shown)


def test_a_width_that_holds_no_character_is_refused():
    with pytest.raises(ValueError, match="width of at least 2"):
        to_srt(transcript(), 1)
