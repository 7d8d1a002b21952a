"""Words that a provider has stretched back over the silence before them."""

from collections.abc import Sequence

import regex

from earmark_core.speech.pace import LONGEST_WORD_SECONDS, longest_seconds, spread, usual_seconds
from earmark_core.speech.sentences import ends_sentence
from earmark_core.speech.tokens import Token

_CLAUSE_END = regex.compile(r"(?r)[\p{Terminal_Punctuation}…][\p{Pe}\p{Pf}\"']*")
_PAUSE_SECONDS = 1.0
# Without spaces a token may be one character, and any of a word's may be the stretched one.
_MOST_TOKENS_IN_A_WORD = 4
_UNHURRIED = 2


def join_stretched(tokens: Sequence[Token]) -> None:
    """Moves a stretched word that opens a phrase up to the rest of that phrase."""
    for index in range(len(tokens) - 1):
        token, following = tokens[index], tokens[index + 1]
        seconds = token.end - token.start
        if not seconds > LONGEST_WORD_SECONDS or seconds <= longest_seconds(token):
            continue
        leads_on = (
            token.type == "word"
            and following.speaker == token.speaker
            and abs(following.start - token.end) < _PAUSE_SECONDS
            and not ends_sentence(token, following)
        )
        if leads_on and (first := _start_of_phrase(tokens, index)) is not None:
            word, end = tokens[first : index + 1], min(token.end, following.start)
            start = end - _UNHURRIED * sum(map(usual_seconds, word))
            spread(word, max(start, token.start), end)


def _start_of_phrase(tokens: Sequence[Token], index: int) -> int | None:
    """Where the word of the token at `index` begins, if a phrase begins there too."""
    for first in range(index, max(-1, index - _MOST_TOKENS_IN_A_WORD), -1):
        if first == 0 or _is_break(tokens[first - 1], tokens[first], tokens[index]):
            return first
        if tokens[first].spaced:
            # In a script without spaces between words, one sets phrases apart.
            return None if tokens[index + 1].spaced else first
    return None


def _is_break(previous: Token, token: Token, stretched: Token) -> bool:
    if previous.speaker != token.speaker or previous.type != "word":
        return True
    if token.start - previous.end >= _PAUSE_SECONDS or ends_sentence(previous, token):
        return True
    # Between two commas, a word could belong to either side.
    return bool(_CLAUSE_END.match(previous.text)) and not _CLAUSE_END.match(stretched.text)
