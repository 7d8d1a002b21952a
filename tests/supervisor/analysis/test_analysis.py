import json

import pytest
from hypothesis import given

from earmark_supervisor.analysis import analyse
from earmark_supervisor.receipts.channels import merge_channels
from tests.support.transcripts import any_transcripts, repeatable, said, spaced, transcript, word


def test_a_small_conversation_matches_the_values_worked_out_here():
    # Every word lasts 0.5 s.
    speech = transcript(
        said("Um, shall we start?", 0, "a"),  # 0-2, then a pause of 1.5 s
        said("I think that", 3.5, "a"),  # 3.5-5
        said("Yes, uh, go on.", 4.8, "b"),  # 4.8-6.8, cutting in 0.2 s early
        spaced(word("(Laughter)", 7, 8.5, "b", "audio_event")),  # within a pause of 2.2 s
        said("Um, thanks.", 9, "a"),  # 9-10
        spaced(word("[laughter]", 10, 10.5, None, "audio_event")),
    )
    assert analyse(speech).model_dump() == {
        "word_count": 13,  # 4 + 3 + 4 + 2
        "words_per_minute": 78,  # 13 in 10 s
        "pauses": {"count": 2, "total_seconds": 3.7, "longest_seconds": 2.2},
        "fillers": {"count": 3, "by_word": {"um": 2, "uh": 1}},
        "audio_events": [{"label": "laughter", "count": 2, "total_seconds": 2}],  # 1.5 + 0.5
        "speakers": [
            {
                "speaker_id": "a",
                "word_count": 9,
                "words_per_minute": 120,  # 9 in 4.5 s
                "talk_seconds": 4.5,  # 2 + 1.5 + 1
                "talk_share": 0.692,  # 4.5 of 6.5
                "turns": 2,  # 0-5 and 9-10
                "longest_monologue_seconds": 5,
                "interruptions": 0,
                "filler_count": 2,
            },
            {
                "speaker_id": "b",
                "word_count": 4,
                "words_per_minute": 120,  # 4 in 2 s
                "talk_seconds": 2,
                "talk_share": 0.308,  # 2 of 6.5
                "turns": 1,
                "longest_monologue_seconds": 2,
                "interruptions": 1,
                "filler_count": 1,
            },
        ],
    }


@pytest.mark.parametrize(
    ("first", "second", "second_starts", "interruptions"),
    [
        pytest.param("so what I mean is this.", "no that is quite wrong.", 1.2, 1, id="talks over"),
        pytest.param("so what I mean is this.", "Uh-huh.", 1.2, 0, id="agrees meanwhile"),
        pytest.param("so what I", "No.", 1.6, 1, id="cuts a sentence off"),
        pytest.param("so what I", "No.", 2.5, 0, id="waits"),
        pytest.param("That is all.", "Good.", 1.5, 0, id="answers at once"),
        pytest.param("that is all", "good", 1.5, 0, id="no punctuation to go by"),
    ],
)
def test_an_interruption_takes_the_floor_early(first, second, second_starts, interruptions):
    call = merge_channels([transcript(said(first)), transcript(said(second, second_starts))])
    counts = [(each.turns, each.interruptions) for each in analyse(call).speakers]
    assert counts == [(1, 0), (1, interruptions)]


@pytest.mark.parametrize(
    ("language", "text", "fillers"),
    [
        ("en-US", "Umm, the ER, uh-huh, is, er, like an umbrella", {"umm": 1, "er": 1}),
        ("deu", "Ähm, er kommt um acht", {"ähm": 1}),
        ("fr", "euh il a eu peur", {"euh": 1}),
        ("spa", "eh, este libro", {"eh": 1}),
        ("ita", "ehm, tu e io", {"ehm": 1}),
        ("nld", "eh, er is niets", {"eh": 1}),
        ("por", "hum, é um livro", {"hum": 1}),
        ("rus", "Э-э, это 5 мм", {"э-э": 1}),
        ("jpn", list("えーと、あの人はあのー"), {"えーと": 1, "あのー": 1}),
        ("zho", list("嗯，那个人"), {"嗯": 1}),
    ],
)
def test_fillers_are_those_of_the_language(language, text, fillers):
    assert analyse(transcript(said(text), language=language)).fillers.by_word == fillers


@pytest.mark.parametrize("language", ["fin", None])
def test_fillers_are_null_in_other_languages(language):
    analysis = analyse(transcript(said("um"), language=language))
    assert (analysis.fillers, analysis.speakers[0].filler_count) == (None, None)


def test_silence_has_no_pace_and_no_speakers():
    analysis = analyse(transcript())
    assert (analysis.word_count, analysis.words_per_minute, analysis.speakers) == (0, None, [])


def test_a_word_of_161_seconds_is_not_talk_time():
    (speaker,) = analyse(transcript(spaced(word("so", 0, 161), word("then", 161, 162)))).speakers
    assert (speaker.speaker_id, speaker.talk_seconds) == (None, 1.4)


@repeatable
@given(any_transcripts)
def test_dirty_input_gives_figures_that_add_up_and_can_be_stored(speech):
    analysis = analyse(speech)
    assert "\\u0000" not in json.dumps(analysis.model_dump(), allow_nan=False)
    assert sum(each.word_count for each in analysis.speakers) == analysis.word_count
    for each in analysis.speakers:
        assert each.talk_seconds >= 0
        assert 0 <= each.talk_share <= 1
        assert each.interruptions <= each.turns
