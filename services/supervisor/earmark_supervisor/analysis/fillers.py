"""Sounds of hesitation, by language.

Only those that mean nothing else: "um" is a word in German and Portuguese, and counting "like" or
"ну" would take grammar.
"""

import re


def _words(alternatives: str) -> re.Pattern[str]:
    # Not within "uh-huh", which is an answer, and not in capitals, as in "the ER".
    return re.compile(rf"\b(?<!\w[-'’])(?![A-Z]{{2}})(?i:{alternatives})\b(?![-'’]\w)")


_BY_LANGUAGE = {
    ("de", "deu", "ger"): _words("ä+h+m*|ö+h+m*|ehm+|hm+"),
    ("en", "eng"): _words("u+h+m*|u+m+|er|erm+|hm+"),
    ("es", "spa"): _words("e+h+m*|em+|mmm+|hm+"),
    ("fr", "fra", "fre"): _words("h?eu+h+|heu|hum+|hm+"),
    ("it", "ita"): _words("e+hm+|uhm+|ee+h?|mmm+"),
    ("ja", "jpn"): re.compile("え[ーえ]*っと|え[ーえ]+と|えー+|あのー+|そのー+|うーん"),
    ("nl", "nld", "dut"): _words("e+h+m*|u+h+m*|euh+m*|hm+"),
    ("pt", "por"): _words("ahn+|hã+|hum+|éé+|hm+"),
    ("ru", "rus"): _words("э(?:-?э)*(?:-?м+)?|м(?:-?м){2,}|хм+"),
    ("zh", "zho", "chi", "cmn"): re.compile("[嗯呃]+"),
}


def filler_pattern(language_code: str | None) -> re.Pattern[str] | None:
    """None for a language whose fillers are not known."""
    language = re.split("[-_]", (language_code or "").lower())[0]
    return next((pattern for codes, pattern in _BY_LANGUAGE.items() if language in codes), None)
