"""Speech that is easy to miss is heard, and nothing else is."""

from types import SimpleNamespace

import numpy as np
import pytest

from earmark.sample import SAMPLE_TEXT
from earmark_contracts import elevenlabs
from earmark_engine.listening.context import Context
from earmark_engine.listening.language_changes import Monolingual, by_language, choose
from earmark_engine.listening.left_out import left_out
from earmark_engine.listening.model import Draft, Encoded, Model
from earmark_engine.listening.passages import Passage, frame, passages
from earmark_engine.listening.voices import Utterance, utterances
from earmark_engine.models import ensure_model
from earmark_engine.recognition import Recogniser
from earmark_engine.tokens import Heard
from earmark_engine.windows import Window
from tests.engine.harness import MODEL
from tests.engine.sounds import music, noise, quiet, say
from tests.support import audio

SAMPLE = audio.speech() / 2**15
SAID = " ".join(audio.words(SAMPLE_TEXT))
MORNING = "Good morning, and thank you all for coming."
GERMAN = "Guten Morgen, meine Damen und Herren. Wir können heute leider nicht auf Sie warten."


@pytest.fixture(scope="module")
def hear(tmp_path_factory):
    recogniser = Recogniser(ensure_model(MODEL), threads=1)
    path = tmp_path_factory.mktemp("hearing") / "audio"

    def transcribe(*sounds):
        samples = np.concatenate(sounds).clip(-1, 1) * (2**15 - 1)
        path.write_bytes(audio.encode(samples.astype(np.int16)))
        transcript = recogniser.transcribe(path, None, [])
        assert transcript["earmark_warnings"] == []
        return " ".join(audio.words(transcript["text"])), transcript["words"]

    return transcribe


@pytest.mark.parametrize("before", [noise, music])
def test_speech_after_a_lull_or_music_is_heard_at_its_time(hear, before):
    text, words = hear(before(20), say("Thank you.", decibels=-12), before(20), SAMPLE / 4)
    assert text == f"thank you {SAID}"
    assert words[0]["start"] == pytest.approx(20, abs=0.5)
    assert words[4]["start"] > 40


@pytest.mark.parametrize("pause", [0, 3])
def test_a_faint_speaker_after_a_loud_one_is_heard(hear, pause):
    text, _ = hear(say(MORNING), quiet(pause), SAMPLE / 60)
    assert text.startswith("good morning") and text.endswith(SAID)


def test_both_languages_of_a_meeting_are_written_as_spoken(hear):
    text, _ = hear(SAMPLE, quiet(1), say(GERMAN, "de"))
    assert text.startswith(SAID)
    assert len({"guten", "morgen", "und", "wir", "heute", "nicht"} & set(text.split())) >= 3


@pytest.mark.parametrize("sound", [music(20), music(20, 2), noise(20, 0.5, 0), noise(20, 0.3, 1)])
def test_nothing_is_invented_for_music_or_noise(hear, sound):
    assert hear(sound) == ("", [])


@pytest.mark.parametrize("fault", [{"tokens": []}, {"tokens": [291] * 40, "ran_on": True}])
def test_speech_that_a_draft_skips_or_loops_over_is_heard_again(hear, monkeypatch, fault):
    faults, write = [fault], Model.write

    def faulty(*arguments, **options):
        return write(*arguments, **options)._replace(**faults.pop() if faults else {})

    monkeypatch.setattr(Model, "write", faulty)
    assert hear(SAMPLE)[0] == SAID


def test_an_accent_that_passes_for_another_language_is_written_as_spoken(hear, monkeypatch):
    languages = Model.languages

    def misled(model, encoded, span=(0, 30)):
        found = languages(model, encoded, span)
        is_the_last = span[0] > 5 or encoded.passage.utterances[0].start > 5
        return dict.fromkeys(found, 0.0) | {"ar": 1.0} if is_the_last else found

    monkeypatch.setattr(Model, "languages", misled)
    text, _ = hear(say(MORNING), quiet(3), SAMPLE)
    assert text.startswith("good morning") and text.endswith(SAID)


def test_two_threads_share_a_long_recording_and_keep_its_order(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "earmark_engine.listening.passages._MOST_SECONDS", len(SAMPLE) / audio.RATE + 3
    )
    once = np.concatenate([audio.speech(), audio.quiet(3)])
    (path := tmp_path / "audio").write_bytes(audio.encode(np.tile(once, 3)))
    recogniser, reached = Recogniser(ensure_model(MODEL), threads=2), []
    # The model that has both threads to itself must not be the one that is used.
    monkeypatch.setattr(recogniser._model, "encode", None)

    transcript = recogniser.transcribe(path, None, [], reached.append)

    assert " ".join(audio.words(transcript["text"])) == " ".join([SAID] * 3)
    assert len(reached) >= 3 and reached == sorted(reached)


def test_voices_get_one_loudness_with_few_changes_of_gain():
    def gains(*scales):
        voice = np.ones(4, np.float32)
        frames = [np.full((4, 512), scale, np.float32) for scale in scales]
        heard = Passage([Utterance(0, each, voice) for each in frames]).samples()
        return list(heard[:: 4 * 512] / scales)

    assert gains(0.08, 0.1, 0.06) == pytest.approx([1, 1, 1])
    assert gains(0.8, 0.01, 0.012, 0.16) == pytest.approx([0.1, 8, 8, 0.5])


def test_passages_fit_whisper_and_hold_every_utterance_once():
    talk = np.tile(np.concatenate([SAMPLE, quiet(0.7)]), 20).astype(np.float32)
    spoken = list(utterances(Window(0, talk)))
    packed = list(passages(spoken))
    assert all(20 < passage.seconds <= 30 for passage in packed[:-1])
    starts = [each.start for passage in packed for each in passage.utterances]
    assert len(starts) >= 20 and starts == [each.start for each in spoken]


def draft(tokens, text="Yes, it is.", logprob=-0.2, ran_on=False):
    return Draft(list(tokens), text, logprob, 0.0, ran_on)


def test_the_context_is_the_last_of_what_was_said_in_that_language():
    context = Context()
    for language, tokens in [("en", range(500)), ("de", [7]), ("en", range(500, 510))]:
        context.add(language, draft(tokens))
    assert context.of("en")[-20:] == list(range(490, 510)) and len(context.of("en")) < 128
    assert (context.of("de"), context.of("fr")) == ([7], [])


@pytest.mark.parametrize("fault", [{"ran_on": True}, {"logprob": -1.5}, {"text": "it's all one"}])
def test_a_poor_draft_is_not_imitated(fault):
    context = Context()
    context.add("en", draft([1]))
    context.add("en", draft([2], **fault))
    assert context.of("en") == []


def test_each_passage_is_prompted_with_the_one_before(hear, monkeypatch):
    monkeypatch.setattr("earmark_engine.listening.passages._MOST_SECONDS", 7)
    calls, write = [], Model.write

    def noted(model, encoded, language, hotwords, context):
        calls.append((list(context), write(model, encoded, language, hotwords, context)))
        return calls[-1][1]

    monkeypatch.setattr(Model, "write", noted)
    text, _ = hear(say(MORNING), quiet(3), SAMPLE)
    assert text.startswith("good morning") and text.endswith(SAID)
    assert [context for context, _ in calls[:2]] == [[], calls[0][1].tokens]


@pytest.mark.parametrize(
    ("seconds", "lead", "chosen"), [(2, 0.1, "en"), (2, 0.4, "la"), (10, 0.1, "la")]
)
def test_a_few_words_change_the_language_only_by_a_clear_lead(seconds, lead, chosen):
    voice = np.ones(frame(seconds), np.float32)
    passage = Passage([Utterance(0, np.zeros((len(voice), 512), np.float32), voice)])
    part = Monolingual(Encoded(passage, voice), {"la": 0.95, "en": 0.05})
    model = SimpleNamespace(fluency=lambda _, language: -1 + lead * (language == "la"))
    assert choose(model, part, ["en"]) == chosen


@pytest.mark.parametrize(
    ("latin", "lead", "chosen"), [(0.6, 0.3, "en"), (0.9, 0.1, "la"), (0.99, 1, "la")]
)
def test_an_accent_does_not_decide_the_first_language(latin, lead, chosen):
    part = Monolingual(None, {"la": latin, "en": 1 - latin})
    model = SimpleNamespace(fluency=lambda _, language: -1 + lead * (language == "en"))
    assert choose(model, part, []) == chosen


def test_speech_that_is_not_made_out_gets_a_warning_and_no_stock_phrase(tmp_path, monkeypatch):
    write, languages = Model.write, Model.languages

    def skipping(model, encoded, *arguments):
        if encoded.passage.utterances[0].start > 2:
            return write(model, encoded, *arguments)._replace(logprob=-1.2)
        return write(model, model.encode(encoded.passage.between(0, 3.7)), *arguments)

    def lost(model, encoded, span=(0, 30)):
        found = languages(model, encoded, span)
        return dict.fromkeys(found, 0.01) if encoded.passage.utterances[0].start > 2 else found

    samples = np.concatenate([audio.speech(), audio.quiet(3), say(MORNING) * 2**14])
    (path := tmp_path / "audio").write_bytes(audio.encode(samples.astype(np.int16)))
    recogniser = Recogniser(ensure_model(MODEL), threads=1)
    assert recogniser.transcribe(path, None, [])["earmark_warnings"] == []
    monkeypatch.setattr(Model, "write", skipping)
    monkeypatch.setattr(Model, "languages", lost)

    result = elevenlabs.Result(**recogniser.transcribe(path, None, [])).neutral()

    assert " ".join(audio.words(result.text)) == SAID
    (warning,) = result.warnings
    assert (warning.code, warning.start_seconds, warning.end_seconds) == (
        "speech_left_out",
        pytest.approx(len(SAMPLE) / audio.RATE + 3, abs=0.5),
        pytest.approx(len(samples) / audio.RATE, abs=0.7),
    )


def test_a_short_answer_that_is_dropped_as_unsure_gets_a_warning(tmp_path, monkeypatch):
    write, align = Model.write, Model.align

    def is_the_answer(encoded):
        return encoded.passage.utterances[0].start > 2

    def skipping(model, encoded, *arguments):
        if not is_the_answer(encoded):
            encoded = model.encode(encoded.passage.between(0, 3.7))
        return write(model, encoded, *arguments)

    def unsure(model, encoded, *arguments):
        words = align(model, encoded, *arguments)
        return [w._replace(probability=0.1) for w in words] if is_the_answer(encoded) else words

    monkeypatch.setattr(Model, "write", skipping)
    monkeypatch.setattr(Model, "align", unsure)
    samples = np.concatenate([SAMPLE, quiet(3), say("Thank you."), quiet(1)]) * 2**14
    (path := tmp_path / "audio").write_bytes(audio.encode(samples.astype(np.int16)))

    transcript = Recogniser(ensure_model(MODEL), threads=1).transcribe(path, "en", [])

    assert " ".join(audio.words(transcript["text"])) == SAID
    (warning,) = transcript["earmark_warnings"]
    assert warning["code"] == "speech_left_out"
    assert warning["start_seconds"] == pytest.approx(len(SAMPLE) / audio.RATE + 3, abs=0.3)
    assert 0.2 < warning["end_seconds"] - warning["start_seconds"] < 1


@pytest.mark.parametrize(("doubted", "places"), [([], []), ([(1.0, 1.6)], [(1.0, 1.6)])])
def test_dropped_words_get_a_warning_though_others_are_stretched_over_them(doubted, places):
    voice = np.ones(frame(3), np.float32)
    passage = Passage([Utterance(0, np.zeros((len(voice), 512), np.float32), voice)])
    words = [Heard(" one", 0, 1, 0.9), Heard(" other", 1.6, 3, 0.9)]
    found = [(each.start_seconds, each.end_seconds) for each in left_out(passage, words, doubted)]
    assert found == [pytest.approx(place, abs=0.05) for place in places]


@pytest.mark.parametrize(("english", "paddings"), [(0.95, [30, 10]), (0.5, [30, 10, 30])])
def test_a_phrase_that_is_plainly_not_foreign_is_not_encoded_in_full(english, paddings):
    voice = np.ones(frame(2), np.float32)
    phrases = [Utterance(at, np.zeros((len(voice), 512), np.float32), voice) for at in (0, 3)]
    asked = []

    def encode(passage, padded_to=30):
        asked.append(padded_to)
        return Encoded(passage, padded_to)

    def languages(encoded, span=(0, 30)):
        found = 0.05 if span[0] else english if encoded.states == 10 else 0.999
        return {"en": found, "hu": 1 - found}

    parts = by_language(SimpleNamespace(encode=encode, languages=languages), Passage(phrases))
    assert (len(parts), asked) == (1, paddings)


def test_words_that_are_timed_amid_skipped_speech_are_heard_again(hear, monkeypatch):
    strays, align = [[Heard(" stray", 3.0, 3.3, 0.9)]], Model.align
    monkeypatch.setattr(Model, "align", lambda *given: strays.pop() if strays else align(*given))
    text, _ = hear(say(MORNING), quiet(1), SAMPLE)
    assert text.startswith("good morning") and text.endswith(SAID) and "stray" not in text
