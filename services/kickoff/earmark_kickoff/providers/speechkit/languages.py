"""The languages that SpeechKit knows, by its own codes and by those of ISO 639."""

AUTO = "auto"
# SpeechKit's code, the three letters that a transcript gets, then any others that mean the same.
_TABLE = """
    de-DE:deu:ger en-US:eng es-ES:spa fi-FI:fin fr-FR:fra:fre he-IL:heb:iw it-IT:ita kk-KZ:kaz
    nl-NL:nld:dut pl-PL:pol pt-PT:por ru-RU:rus sv-SE:swe tr-TR:tur uz-UZ:uzb
"""
_ROWS = {
    code: row
    for row in (line.split(":") for line in _TABLE.split())
    for code in (row[0][:2], *row[1:])
}
KNOWN = tuple(code for code, row in _ROWS.items() if code == row[0][:2])


def speechkit_code(language: str | None) -> str | None:
    """None for a language that it does not know. Told nothing, it would assume Russian."""
    if language is None:
        return AUTO
    return _ROWS[language][0] if language in _ROWS else None


def three_letters(speechkit_code: str) -> str:
    language = speechkit_code.partition("-")[0].lower()
    return _ROWS[language][1] if language in _ROWS else language
