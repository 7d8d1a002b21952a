"""The languages that Whisper knows, by its own codes and by those of ISO 639."""

# Whisper's code, the three letters that we answer with, then any other codes that mean the same.
_TABLE = """
    af:afr am:amh ar:ara as:asm az:aze ba:bak be:bel bg:bul bn:ben bo:bod:tib br:bre bs:bos ca:cat
    cs:ces:cze cy:cym:wel da:dan de:deu:ger el:ell:gre en:eng es:spa et:est eu:eus:baq fa:fas:per
    fi:fin fo:fao fr:fra:fre gl:glg gu:guj ha:hau haw:haw he:heb:iw hi:hin hr:hrv ht:hat hu:hun
    hy:hye:arm id:ind:in is:isl:ice it:ita ja:jpn jw:jav:jv ka:kat:geo kk:kaz km:khm kn:kan ko:kor
    la:lat lb:ltz ln:lin lo:lao lt:lit lv:lav mg:mlg mi:mri:mao mk:mkd:mac ml:mal mn:mon mr:mar
    ms:msa:may mt:mlt my:mya:bur ne:nep nl:nld:dut nn:nno no:nor:nb:nob oc:oci pa:pan pl:pol ps:pus
    pt:por ro:ron:rum ru:rus sa:san sd:snd si:sin sk:slk:slo sl:slv sn:sna so:som sq:sqi:alb sr:srp
    su:sun sv:swe sw:swa ta:tam te:tel tg:tgk th:tha tk:tuk tl:tgl:fil tr:tur tt:tat uk:ukr ur:urd
    uz:uzb vi:vie yi:yid yo:yor yue:yue zh:zho:chi:cmn
"""
_ROWS = [row.split(":") for row in _TABLE.split()]
_WHISPER_CODES = {code: row[0] for row in _ROWS for code in row}
_THREE_LETTERS = {row[0]: row[1] for row in _ROWS}
UNDETERMINED = "und"


def whisper_code(code: str) -> str | None:
    """Takes two or three letters in either case, and drops a region: `en`, `ENG`, `en-US`."""
    return _WHISPER_CODES.get(code.strip().lower().replace("_", "-").partition("-")[0])


def three_letters(whisper_code: str) -> str:
    return _THREE_LETTERS.get(whisper_code, whisper_code)
