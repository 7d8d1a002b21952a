import os

import numpy as np
import pytest
from faster_whisper.tokenizer import _LANGUAGE_CODES

from earmark_engine.jobs import JobStore
from earmark_engine.languages import three_letters, whisper_code
from earmark_engine.tokens import Heard, tokens
from earmark_engine.windows import windows
from tests.support import audio


def test_every_language_of_whisper_has_three_letters_and_comes_back():
    for code in _LANGUAGE_CODES:
        assert len(three_letters(code)) == 3
        assert whisper_code(three_letters(code)) == whisper_code(code) == code


@pytest.mark.parametrize("code", ["de", "DE", "deu", "ger", "de-AT", "de_CH"])
def test_a_language_is_known_however_it_is_written(code):
    assert whisper_code(code) == "de"


@pytest.mark.parametrize(
    ("heard", "texts"),
    [
        ([" Good", " morning", "."], ["Good", " ", "morning", "."]),
        (["你", "好", " ", "Ada", ""], ["你", "好", " ", "Ada"]),
    ],
)
def test_spacing_stands_only_where_the_language_writes_it(heard, texts):
    assert [token["text"] for token in tokens(Heard(text, 0, 0, 0) for text in heard)] == texts


def test_time_never_runs_backwards():
    found = tokens([Heard(" a", 1, 2, 1), Heard(" b", 1.5, 1.2, 1), Heard(" c", 3, 4, 1)])
    assert [(t["start"], t["end"]) for t in found] == [(1, 2), (2, 2), (2, 2), (2, 3), (3, 4)]


def test_windows_are_cut_in_pauses_and_hold_every_sample_once():
    sound = np.tile(np.concatenate([audio.tone(10.5), audio.quiet(0.5)]), 3)
    cut = list(windows((part.tobytes() for part in np.array_split(sound, 99)), seconds=12))
    assert [window.start for window in cut] == pytest.approx([0, 10.75, 21.75], abs=0.1)
    assert np.array_equal(np.concatenate([window.samples for window in cut]) * 2**15, sound)


def test_only_old_and_settled_results_are_pruned(tmp_path):
    store = JobStore(tmp_path)
    old, fresh, undelivered, uploading = (store.create() for _ in range(4))
    for folder in (old, fresh, undelivered):
        folder.transcript.write_text("{}")
    undelivered.pending.write_text("{}")
    for folder in (old, undelivered, uploading):
        os.utime(folder.path, (0, 0))

    store.prune(retention_seconds=3600)

    assert set(tmp_path.iterdir()) == {fresh.path, undelivered.path, uploading.path}


def test_an_upload_that_was_never_accepted_is_erased_at_the_next_start(tmp_path):
    store = JobStore(tmp_path)
    store.create().audio.write_bytes(b"half")
    assert store.recover() == []
    assert list(tmp_path.iterdir()) == []
