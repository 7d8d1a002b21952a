"""What real results hold: abbreviations, stretched words, and words without a length."""

import pytest

from earmark_api.transcripts.exports import sentences
from earmark_api.transcripts.exports.cues import DEFAULT_WIDTH, cues
from earmark_core.speech import spoken
from earmark_supervisor.analysis import analyse
from tests.support.transcripts import said, spaced, transcript, word


def shown(speech):
    return [(c.start_ms / 1000, c.end_ms / 1000, c.text) for c in cues(speech, DEFAULT_WIDTH)]


@pytest.mark.parametrize(
    ("language", "text"),
    [
        (
            "deu",
            "Der Kurs beginnt am 14. März und dauert ca. zwei Wochen.|Bringt z.B. einen Stift.",
        ),
        (None, "Der Kurs beginnt am 14. März.|Bringt z.B. Stifte mit."),
        ("de-AT", "Das ist der 3. Versuch.|Es war 1990.|Dann kam Dr. Huber."),
        ("eng", "Sam Reed Jr. sold Bolt Inc. last year.|So did I.|We met at 5 p.m.|Then he left."),
        ("eng", "He is 14.|March is near.|I said no.|See Fig. 3 for that."),
        ("eng", "We need plan B.|Then J. A. Reed got an A.|It was easy."),
        ("fra", "Voici J. Le Goff et le plan B.|Il est là."),
        ("eng", "it was late.|we saw dr. who.|it was good."),
        ("fra", "M. Dupont habite av. Foch, cf. p. 3.|Il est là."),
        ("spa", "La Sra. García lo dice en la pág. 3.|Sí."),
        ("rus", "В 1990 г. он жил на ул. Ленина, т.е. рядом.|Да."),
        ("ces", "Narodil se 14. března, např. v Praze.|Ano."),
        ("pol", "Mieszka przy ul. Długiej, np. tu.|Tak."),
        ("fin", "Hän syntyi 14. maaliskuuta esim. täällä.|Joo."),
        ("nob", "Den 17. mai er f.eks. fin.|Ja."),
        ("tur", "Prof. Dr. Ali 3. katta oturuyor.|Evet."),
        ("spa", "Los JJ. OO. fueron en EE. UU. en julio.|Vive en EE. UU.|Ella no."),
        ("deu", "Er wohnt in der Goethestr. 5 in Bonn.|Sie wohnt in der Bahnhofstr.|Das ist nah."),
        ("nld", "Hij woont in de Kerkstr. 12.|Zij niet."),
        ("fra", "Il y a env. 20 places.|Il est là.|20 personnes attendent."),
        ("fin", "Se on esim. Helsingissä n. 20 euroa.|Joo."),
        ("tur", "O 2. Dünya Savaşı ve II. Mahmut dedi.|Saat 5.|Sonra gel."),
        ("dan", "Det var under 2. Verdenskrig.|Han blev 14.|Han kom."),
        ("ukr", "Він живе у м. Києві, а не в с. Вишневе.|Це я.|Олена теж."),
        ("ell", "Τι κάνεις;|Καλά."),
        ("eng", "It rains; we stay."),
        ("not a code", "One.|Two."),
    ],
)
def test_abbreviations_and_ordinals_end_no_sentence(language, text):
    speech = transcript(said(text.replace("|", " ")), language=language)
    assert [each.text for each in sentences(speech)] == text.split("|")


@pytest.mark.parametrize(
    ("before", "stretched", "after", "expected"),
    [
        (
            said("All done."),
            spaced(word("Good", 1, 45)),
            said("morning, all.", 45),
            "Good morning, all.",
        ),
        (said(list("好了。"), pace=0.3), [word("大", 1, 45)], said(list("家好。"), 45), "大家好。"),
        (
            said(list("好了。"), pace=0.3),
            [word("早", 1, 1.2), word("上", 1.2, 45)],
            said(list("好。"), 45),
            "早上好。",
        ),
        (said(["จบ", "แล้ว"]), spaced(word("สวัสดี", 1, 45)), said(["ครับ"], 45), "สวัสดีครับ"),
    ],
)
def test_a_word_stretched_over_silence_joins_its_sentence(before, stretched, after, expected):
    first, (start, _, text) = shown(transcript(before, stretched, after))
    assert first[1] <= 1.5
    assert (start, text) == (pytest.approx(44.4, abs=0.4), expected)


def test_a_stretched_word_that_ends_a_sentence_stays_with_it():
    speech = transcript(said("All"), spaced(word("done.", 0.5, 45)), said("Good morning.", 45))
    assert shown(speech) == [(0, 3.5, "All done."), (45, 46, "Good morning.")]


@pytest.mark.parametrize("text", ["again", "No."])
@pytest.mark.parametrize("tail", [[], said("the end.", 599.6, pace=0.2)])
@pytest.mark.parametrize("step", [0, 0.001])
@pytest.mark.parametrize("speech_ends", [10, 599])
def test_words_piled_up_at_the_end_can_be_read(text, tail, step, speech_ends):
    pile = spaced(*(word(text, 599 + n * step, 599 + n * step) for n in range(300)))
    speech = transcript(said("Hello there.", speech_ends - 1), pile, tail, duration_seconds=600)

    hello, *piled = shown(speech)

    assert hello[0] == speech_ends - 1
    assert min(end - start for start, end, _ in piled) >= 0.3
    assert sum(each.split().count(text) for *_, each in piled) == 300
    assert speech_ends == 599 or piled[-1][1] <= 600


def test_quick_speech_keeps_its_times():
    speech = transcript(said(" ".join(["and so on"] * 20), 30, pace=0.12), duration_seconds=40)
    assert [each.start for each in spoken(speech)] == [30 + n * 0.12 for n in range(60)]


def test_words_without_length_give_no_pace_and_no_monologue():
    marks = spaced(*(word("so", 10 + 3 * n, 10.015 + 3 * n, "b") for n in range(52)))
    a, b = analyse(transcript(said("One two three four.", 0, "a"), marks)).speakers

    assert (a.words_per_minute, a.longest_monologue_seconds) == (120, 2)
    assert (b.word_count, b.words_per_minute) == (52, None)
    assert b.longest_monologue_seconds == b.talk_seconds == 0.78
