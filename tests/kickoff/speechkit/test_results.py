import pytest
from yandex.cloud.ai.stt.v3 import stt_pb2 as stt

from earmark_kickoff.providers.speechkit.messages import updates
from earmark_kickoff.providers.speechkit.result import to_result
from earmark_kickoff.providers.speechkit.ticket import Ticket, Voices
from tests.support.fake_speechkit import stream_of, utterance


def read(stream):
    return to_result(updates(stream.encode()), Ticket("id", Voices.ONE, "auto"))


def times(result):
    return [(w["text"], w["start"], w["end"]) for w in result.words if w["type"] == "word"]


@pytest.mark.parametrize("indent", [None, 2])
def test_spacing_tokens_lie_between_the_words_and_all_join_to_the_text(indent):
    result = read(stream_of(utterance("good day", written="Good day!"), indent))

    assert result.text == "Good day!"
    assert result.words == [
        {"text": "Good", "type": "word", "start": 0, "end": 0.4},
        {"text": " ", "type": "spacing", "start": 0.4, "end": 0.5},
        {"text": "day!", "type": "word", "start": 0.5, "end": 0.9},
    ]


def test_written_words_take_the_times_of_those_that_they_stand_for():
    heard = "pay twenty five now um thanks alot"
    result = read(stream_of(utterance(heard, written="Pay 25 now. Thanks a lot")))

    assert times(result) == [
        ("Pay", 0, 0.4),
        ("25", 0.5, 1.4),
        ("now.", 1.5, 1.9),
        ("Thanks", 2.5, 2.9),
        ("a", 3, 3.2),
        ("lot", 3.2, 3.4),
    ]


def test_a_mark_that_nobody_spoke_takes_no_time():
    result = read(stream_of(utterance("это дом", 1000, written="— Это — дом.")))

    assert times(result) == [("—", 1, 1), ("Это", 1, 1.4), ("—", 1.4, 1.4), ("дом.", 1.5, 1.9)]


def test_a_late_refinement_finds_its_utterance_and_an_empty_one_erases_nothing():
    final, refinement, _ = utterance("one", written="One.")
    unrefined = utterance("two", 1000, index=1)
    emptied = stt.StreamingResponse(final_refinement=stt.FinalRefinement(final_index=1))

    assert read(stream_of([final, *unrefined, refinement, emptied])).text == "One. two"


def test_an_utterance_with_no_timed_words_shares_out_its_own_time():
    said = stt.Alternative(text="no times", start_time_ms=1000, end_time_ms=2000)
    update = stt.StreamingResponse(final=stt.AlternativeUpdate(alternatives=[said]))

    assert times(read(stream_of([update]))) == [("no", 1, 1.5), ("times", 1.5, 2)]


def test_the_language_is_that_of_most_words():
    english = utterance("yes", languages={"en-US": 1})
    german = utterance("das ist gut", 1000, index=1, languages={"de-DE": 0.8, "en-US": 0.2})

    result = read(stream_of(english + german))

    assert (result.language_code, result.language_probability) == ("deu", 0.6)


@pytest.mark.parametrize("ending", ['{"result": {"fin', '{"error": {"code": 14}}', "<html>", "[]"])
def test_a_stream_that_ends_badly_gives_no_transcript(ending):
    with pytest.raises(ValueError):
        read(stream_of(utterance("half")) + ending)
