"""Where a sentence ends, by its punctuation."""

import regex

from earmark_core.speech.tokens import Token

_FINAL_MARK = regex.compile(r"(?r)([\p{Sentence_Terminal}…\u037e])[\p{Pe}\p{Pf}\p{Pi}\p{Cf}\"' ]*")
_ABBREVIATION = regex.compile(
    r"""\p{P}*(?:
        (?:Mrs?|Ms|Dra?|Prof|St|Mt|Sra?|Srta|Mme|Mlle|Hr|Fr|Nr|Gen|Sen|Rev|Capt|Sgt|Lt|vs|bzw)\.
        | (?!I\.)\p{Lu}\.
        | (?:\p{Lu}\.){2,}
        | e\.g\. | i\.e\. | z\.
    )""",
    regex.VERBOSE,
)
_LOWER_CASE = regex.compile(r"\p{P}*[\p{Ll}--\p{Georgian}]", regex.V1)


def ends_sentence(token: Token, following: Token | None = None) -> bool:
    # The pattern runs backwards, so it is anchored at the token's end.
    mark = _FINAL_MARK.match(token.text)
    if mark is None or _ABBREVIATION.fullmatch(token.text):
        return False
    if following is None:
        return True
    if mark[1] in ".．" and not following.spaced and following.text[0].isdigit():
        return False
    # A bare stop is final even in a transcript without capitals; `"Why?" she asked` goes on.
    bare = len(mark[0]) == 1 and not token.text.endswith(("…", "..", ".m.", "etc."))
    return bare or not _LOWER_CASE.match(following.text)
