from hypothesis import given
from hypothesis import strategies as st

from earmark_api.transcripts.exports import to_text
from earmark_core.speech import printable
from earmark_supervisor.receipts.channels import merge_channels
from tests.support.transcripts import any_transcripts, repeatable, said, transcript, word


def shown(speech, *keys):
    words = [each for each in speech.words if printable(each["text"]).strip()]
    return [tuple(each.get(key) for key in keys) for each in words]


def test_channels_merge_by_time_and_each_is_a_speaker():
    agent = transcript(said("Hello there.", 0, "speaker_0"), said("Good.", 3, "speaker_0"))
    caller = transcript(said("Hi, you.", 1.5, "speaker_0"))
    merged = merge_channels([agent, caller])
    assert merged.text == "Hello there. Hi, you. Good."
    assert shown(merged, "start", "channel_index") == [(0, 0), (0.5, 0), (1.5, 1), (2, 1), (3, 0)]
    assert to_text(merged) == "speaker_0: Hello there.\n\nspeaker_1: Hi, you.\n\nspeaker_0: Good.\n"


def test_what_the_provider_said_of_a_word_is_kept():
    given = word("Hi", 1, 2, "agent", channel_index=3, logprob=-0.5, characters=[])
    assert merge_channels([transcript([given])]).words == [given]


def test_several_speakers_in_a_channel_stay_apart():
    room = transcript(said("One", 0, "a"), said("two", 1, "b"))
    merged = merge_channels([room, transcript(said("three", 2, "a"))])
    assert shown(merged, "speaker_id") == [("channel_0_a",), ("channel_0_b",), ("speaker_1",)]


def test_japanese_spoken_at_once_is_not_shuffled_by_character():
    channels = [transcript(said(list("はい。"))), transcript(said(list("どうも"), 0.2))]
    assert merge_channels(channels).text == "はい。 どうも"


def test_words_that_bring_their_own_space_get_no_second():
    channels = [transcript([word("One", 0, 1), word(" three", 2, 3)]), transcript(said("two", 1))]
    assert merge_channels(channels).text == "One two three"


def test_a_silent_channel_does_not_decide_the_language():
    silent = transcript(language="eng", duration_seconds=9)
    merged = merge_channels([silent, transcript(said("Hallo"), language="deu", duration_seconds=8)])
    assert (merged.text, merged.language_code, merged.duration_seconds) == ("Hallo", "deu", 9)
    assert shown(merged, "channel_index") == [(1,)]


def test_no_channels_are_silence():
    assert merge_channels([]) == transcript(language=None)


@repeatable
@given(st.lists(any_transcripts, min_size=2, max_size=3))
def test_every_word_survives_in_its_channels_order(channels):
    before = repr(channels)
    merged = merge_channels(channels)
    assert merged.text == "".join(each["text"] for each in merged.words)
    rows = shown(merged, "channel_index", "text", "speaker_id")
    for index, channel in enumerate(channels):
        assert [(text,) for own, text, _ in rows if own == index] == shown(channel, "text")
    speakers = {(speaker, index) for index, _, speaker in rows}
    assert len(speakers) == len(dict(speakers))
    assert repr(channels) == before
