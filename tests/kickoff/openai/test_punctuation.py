import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark_kickoff.providers.openai.messages import TimedWord
from earmark_kickoff.providers.openai.punctuation import written_words


def written(text, heard):
    words = [TimedWord(word=word, start=n, end=n + 1) for n, word in enumerate(heard)]
    return list(written_words(text, words))


@pytest.mark.parametrize(
    ("text", "heard", "expected"),
    [
        ('He said, "Go on."', "he said go on", [("He", 0), ("said,", 1), ('"Go', 2), ('on."', 3)]),
        ("¿Qué? Straße.", "qué strasse", [("¿Qué?", 0), ("Straße.", 1)]),
        (
            "well-known, $3.50",
            "well known 3 50",
            [("well-", 0), ("known,", 1), ("$3.", 2), ("50", 3)],
        ),
        ("你好，「世界」。", "你 好 世界", [("你", 0), ("好，", 1), ("「世界」。", 2)]),
        ("Pay 25 today.", "pay twenty five today", [("Pay", 0), ("25", None), ("today.", 3)]),
        ("So, a cat sat.", "so um a cat sat", [("So,", 0), ("a", 2), ("cat", 3), ("sat.", 4)]),
        ("Yes — indeed.", "yes indeed", [("Yes", 0), ("—", None), ("indeed.", 1)]),
    ],
)
def test_words_are_as_the_text_writes_them_and_keep_their_times(text, heard, expected):
    tokens = written(text, heard.split())

    assert [(t["text"], t.get("start")) for t in tokens if t["type"] == "word"] == expected


LETTERS = st.text("abß好İ .,(\n。", max_size=30)


@given(LETTERS, LETTERS)
def test_the_tokens_always_join_to_the_text(text, other):
    for heard in (text.split(), list(text), other.split(), ["s", "s"]):
        assert "".join(token["text"] for token in written(text, heard)) == text
