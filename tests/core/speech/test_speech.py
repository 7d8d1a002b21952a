import math
from itertools import pairwise

import pytest
from hypothesis import given

from earmark_core.speech import spoken
from tests.support.transcripts import any_transcripts, repeatable, spaced, transcript, word


def times(*pairs):
    speech = transcript(spaced(*(word("word", start, end) for start, end in pairs)))
    return [(round(token.start, 3), round(token.end, 3)) for token in spoken(speech)]


@repeatable
@given(any_transcripts)
def test_times_are_finite_and_in_order_and_the_transcript_is_untouched(speech):
    before = repr(speech)
    tokens = spoken(speech)
    assert all(0 <= token.start <= token.end < math.inf for token in tokens)
    assert all(earlier.start <= later.start for earlier, later in pairwise(tokens))
    assert repr(speech) == before


def test_sound_times_are_kept():
    sound = [(0, 0.25), (0.3, 0.3), (7, 9.5)]
    assert times(*sound) == sound


@pytest.mark.parametrize("wild", [5000, 0, -1, None, math.nan, math.inf])
def test_one_wild_start_moves_no_other(wild):
    mended = times((1, 1.5), (2, 2.5), (wild, wild), (4, 4.5), (5, 5.5))
    starts = [start for start, _ in mended]
    assert starts[:2] + starts[3:] == [1, 2, 4, 5]
    assert 2 < starts[2] < 4


def test_a_word_of_161_seconds_is_cut_to_three():
    assert times((1, 162), (170, 171)) == [(1, 4), (170, 171)]


def test_an_end_before_its_start_gives_way_to_a_usual_length():
    assert times((5, 2)) == [(5, 5.3)]


def test_words_with_one_start_share_the_time_up_to_their_end():
    assert times((1, 1), (1, 1), (1, 2.5), (9, 10)) == [(1, 1.5), (1.5, 2), (2, 2.5), (9, 10)]


def test_untimed_first_words_come_just_before_the_first_timed_one():
    assert times((None, None), (60, 61)) == [(59.7, 60), (60, 61)]


def test_a_token_without_a_speaker_belongs_to_the_last_who_spoke():
    speech = transcript(spaced(*(word("so", speaker=who) for who in [None, "a", None, "b", None])))
    assert [token.speaker for token in spoken(speech)] == ["a", "a", "a", "b", "b"]
