import pytest
from hypothesis import given

from earmark_api.transcripts.exports import paragraphs, sentences, to_text
from earmark_core.speech import printable
from tests.support.transcripts import any_transcripts, repeatable, said, spaced, transcript, word


def test_one_speaker_gives_plain_text():
    assert to_text(transcript(said("Hello. Anyone?", 0, "speaker_0"))) == "Hello. Anyone?\n"


def test_several_speakers_give_labelled_turns():
    speech = transcript(said("Hi. Ready?", 0, "speaker_0"), said("Yes.", 1, "speaker_1"))
    assert to_text(speech) == "speaker_0: Hi. Ready?\n\nspeaker_1: Yes.\n"


def test_channels_are_speakers():
    speech = transcript(spaced(word("Hi.", channel_index=0), word("Yes.", channel_index=1)))
    assert to_text(speech) == "speaker_0: Hi.\n\nspeaker_1: Yes.\n"


def test_control_characters_never_reach_a_terminal():
    assert to_text(transcript(said("a\x00b \x1b[2J"))) == "ab [2J\n"


def test_silence_has_no_text_and_no_passages():
    assert (to_text(transcript()), sentences(transcript()), paragraphs(transcript())) == (
        "",
        [],
        [],
    )


@pytest.mark.parametrize(
    "expected",
    [
        ["Mr. J. Smith paid 3.5 in the U.S. Senate.", "So did I.", "Really?!"],
        ['"Why?" she asked.', '"Because."', "Well... maybe at 9 a.m. today."],
        ["no capitals.", "none at all."],
        ["Vraiment ?", "Oui !"],
        ["كيف حالك؟", "بخير."],
        ["यह घर है।", "वह बड़ा है।"],
    ],
)
def test_sentences_end_at_their_punctuation(expected):
    assert [each.text for each in sentences(transcript(said(" ".join(expected))))] == expected


def test_japanese_sentences_keep_their_closing_quotes_and_decimals():
    speech = transcript(said(list("「はい。」3.5です。")))
    assert [each.text for each in sentences(speech)] == ["「はい。」", "3.5です。"]


def test_speech_without_punctuation_is_divided_at_its_widest_gaps():
    speech = transcript(said(" ".join(["on"] * 100)), said(" ".join(["on"] * 100), 50.5))
    assert [(each.start, each.end) for each in sentences(speech)] == [(0, 50), (50.5, 100.5)]


def test_paragraphs_end_at_a_long_pause_or_a_change_of_speaker():
    speech = transcript(said("One. Two.", 0, "a"), said("Three.", 3, "a"), said("Four.", 3.5, "b"))
    assert [each.model_dump() for each in paragraphs(speech)] == [
        {"text": "One. Two.", "start": 0, "end": 1, "speaker_id": "a"},
        {"text": "Three.", "start": 3, "end": 3.5, "speaker_id": "a"},
        {"text": "Four.", "start": 3.5, "end": 4, "speaker_id": "b"},
    ]


def test_a_monologue_is_divided_into_paragraphs_of_whole_sentences():
    speech = transcript(said(" ".join(["This is twenty long."] * 60)))
    assert [each.text.count("This is twenty long.") for each in paragraphs(speech)] == [25, 25, 10]


@repeatable
@given(any_transcripts)
def test_passages_hold_all_the_text_in_order(speech):
    for passages in sentences(speech), paragraphs(speech):
        shown = "".join(each.text for each in passages)
        assert shown.replace(" ", "") == "".join(printable(speech.text).split())
        assert all(0 <= each.start <= each.end for each in passages)
