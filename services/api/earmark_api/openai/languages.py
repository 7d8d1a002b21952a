"""Languages as OpenAI names them: `en` in a request, and `english` in `verbose_json`."""

_TABLE = """
    af:afr:afrikaans am:amh:amharic ar:ara:arabic as:asm:assamese az:aze:azerbaijani ba:bak:bashkir
    be:bel:belarusian bg:bul:bulgarian bn:ben:bengali bo:bod:tibetan br:bre:breton bs:bos:bosnian
    ca:cat:catalan cs:ces:czech cy:cym:welsh da:dan:danish de:deu:german el:ell:greek en:eng:english
    es:spa:spanish et:est:estonian eu:eus:basque fa:fas:persian fi:fin:finnish fo:fao:faroese
    fr:fra:french ga:gle:irish gl:glg:galician gu:guj:gujarati ha:hau:hausa haw:haw:hawaiian
    he:heb:hebrew hi:hin:hindi hr:hrv:croatian ht:hat:haitian_creole hu:hun:hungarian
    hy:hye:armenian id:ind:indonesian is:isl:icelandic it:ita:italian ja:jpn:japanese
    jv:jav:javanese ka:kat:georgian kk:kaz:kazakh km:khm:khmer kn:kan:kannada ko:kor:korean
    la:lat:latin lb:ltz:luxembourgish ln:lin:lingala lo:lao:lao lt:lit:lithuanian lv:lav:latvian
    mg:mlg:malagasy mi:mri:maori mk:mkd:macedonian ml:mal:malayalam mn:mon:mongolian mr:mar:marathi
    ms:msa:malay mt:mlt:maltese my:mya:myanmar ne:nep:nepali nl:nld:dutch nn:nno:nynorsk
    no:nor:norwegian oc:oci:occitan pa:pan:punjabi pl:pol:polish ps:pus:pashto pt:por:portuguese
    ro:ron:romanian ru:rus:russian sa:san:sanskrit sd:snd:sindhi si:sin:sinhala sk:slk:slovak
    sl:slv:slovenian sn:sna:shona so:som:somali sq:sqi:albanian sr:srp:serbian su:sun:sundanese
    sv:swe:swedish sw:swa:swahili ta:tam:tamil te:tel:telugu tg:tgk:tajik th:tha:thai tk:tuk:turkmen
    tl:tgl:tagalog tr:tur:turkish tt:tat:tatar uk:ukr:ukrainian ur:urd:urdu uz:uzb:uzbek
    vi:vie:vietnamese yi:yid:yiddish yo:yor:yoruba yue:yue:cantonese zh:zho:chinese zu:zul:zulu
"""
_ROWS = [row.replace("_", " ").split(":") for row in _TABLE.split()]
_ROW_OF = {spelling: row for row in _ROWS for spelling in row}


def short_code(language: str) -> str:
    """Takes a code or a name. One that is not known here comes back as it is."""
    return _ROW_OF.get(language.lower(), [language])[0]


def name_of(language: str) -> str:
    return _ROW_OF.get(language.lower(), [language])[-1]
