from hypothesis import given
from hypothesis import strategies as st

from earmark_api.live_sessions.ledger import MOST_GAPS, MOST_MISSING, Ledger, in_words


@given(st.lists(st.integers(0, 40), unique=True))
def test_the_gaps_are_exactly_what_has_not_come_in_whatever_order(sequences):
    ledger = Ledger(0, [], 0, 10**6)
    for sequence in sequences:
        assert not ledger.has(sequence)
        assert ledger.add(sequence, 1) is None

    absent = [number for number in range(max(sequences, default=0)) if number not in sequences]
    assert [n for first, last in ledger.missing for n in range(first, last + 1)] == absent
    assert ledger.next_sequence == min(set(range(42)) - set(sequences))
    assert all(map(ledger.has, sequences))


def test_what_may_be_missing_is_limited_but_the_next_chunk_is_always_taken():
    ledger = Ledger(0, [], 0, 10**6)
    assert ledger.add(MOST_MISSING + 1, 1).code == "sequence_too_far"
    for sequence in range(1, 2 * MOST_GAPS, 2):
        assert ledger.add(sequence, 1) is None

    assert ledger.add(2 * MOST_GAPS + 1, 1).code == "sequence_too_far"
    assert ledger.add(0, 1) is None


def test_gaps_are_named():
    assert in_words([(1, 1), (3, 5)]) == "1, 3 to 5"
