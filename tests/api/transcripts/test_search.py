import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark_api.transcripts.exports import find
from earmark_core.speech import printable
from earmark_core.speech.search_terms import _terms, index_terms, query_terms, units
from tests.support.transcripts import any_transcripts, repeatable, said, transcript


@pytest.mark.parametrize(
    ("text", "query", "found"),
    [
        ("Ask not, my friend", "NOT my", "not, my"),
        ("un café crème", "cafe creme", "café crème"),
        ("un cafe\u0301 noir", "café", "cafe\u0301"),
        ("die Straße", "STRASSE", "Straße"),
        ("İstanbul Łódź", "istanbul lodz", "İstanbul Łódź"),
        ("ο κόσμος", "ΚΟΣΜΟΣ", "κόσμος"),
        ("ещё раз", "еще", "ещё"),
        ("I don’t know", "don't know", "don’t know"),
        ("I don't know", "i dont", "I don't"),
        ("voici l'homme", "homme", "homme"),
        ("a well-known fact", "well known", "well-known"),
        ("the U.S.A. paid 1,000", "usa paid 1000", "U.S.A. paid 1,000"),
        ("שָׁלוֹם עולם", "שלום", "שָׁלוֹם"),
        ("أَحْمَد ٣", "احمد 3", "أَحْمَد ٣"),
        ("서울에서 왔어요", "서울", "서울"),
        ("nu\x00ll", "null\x00", "null"),
        (list("今日は、東京へ行く"), "は東京", "は、東京"),
        (list("我用ＡＩ写字"), "用ai", "用ＡＩ"),
        (list("ｶﾞｲﾄﾞです"), "ガイド", "ｶﾞｲﾄﾞ"),
        (list("ฉันดื่มน้ำเย็น"), "น้ำ", "น้ำ"),
    ],
)
def test_a_phrase_is_found_however_it_is_typed(text, query, found):
    speech = transcript(said(text))
    assert [match.text for match in find(speech, query)] == [found]
    assert set(query_terms(query)) <= set(index_terms(speech.text))


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("concatenate", "cat"),
        ("red big car", "red car"),
        ("мой дом", "мои"),
        ("कुल", "कल"),
        (list("がき"), "かき"),
        (list("ข้าว"), "ขาว"),
        ("anything", ".*"),
        ("anything", ""),
    ],
)
def test_other_words_are_not_found(text, query):
    assert find(transcript(said(text)), query) == []


def test_a_match_has_its_times_its_speaker_and_the_words_around_it():
    speech = transcript(said(" ".join(f"w{n}" for n in range(30)), 10, "a"))
    assert find(speech, "w14 w15")[0].model_dump() == {
        "text": "w14 w15",
        "start": 17,
        "end": 18,
        "speaker_id": "a",
        "snippet": "…" + " ".join(f"w{n}" for n in range(6, 24)) + "…",
    }


def test_matches_come_in_order_without_overlap_up_to_the_limit():
    speech = transcript(said("no no no no no no no"))
    assert [match.start for match in find(speech, "no no")] == [0, 1, 2]
    assert [match.start for match in find(speech, "no no", limit=2)] == [0, 1]


def test_the_index_tells_apart_texts_with_the_same_characters():
    assert not set(query_terms("東京")) <= set(index_terms("京都の東"))


def test_terms_are_distinct_short_and_storable():
    assert index_terms("a\x00b \ud800 AB " + "x" * 5000) == ["ab", "x" * 32]


@repeatable
@given(any_transcripts, st.data())
def test_the_index_never_hides_a_match(speech, data):
    indexed = set(index_terms(speech.text))
    for _ in range(5):
        begin = data.draw(st.integers(0, len(speech.text)))
        excerpt = speech.text[begin : begin + data.draw(st.integers(1, 12))]
        for query in excerpt, excerpt.upper(), excerpt.replace("'", "").replace("-", ""):
            if find(speech, query):
                assert set(query_terms(query)) <= indexed


@repeatable
@given(any_transcripts)
def test_a_transcript_is_found_by_its_own_text(speech):
    assert len(find(speech, speech.text)) == bool(units(printable(speech.text)))
    assert set(query_terms(speech.text)) <= set(index_terms(speech.text))


@repeatable
@given(any_transcripts)
def test_terms_taken_word_by_word_are_those_of_the_whole_text(speech):
    assert set(index_terms(speech.text)) == set(_terms(printable(speech.text)))
