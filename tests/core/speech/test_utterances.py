import numpy as np
import pytest

from earmark_core.speech.utterances import LONGEST_VOICE_SECONDS, Cutter
from tests.support.audio import RATE, quiet, speech, tone


def cut(samples, size=6400):
    cutter, pcm = Cutter(pause_seconds=0.7), samples.tobytes()
    pieces = (pcm[start : start + size] for start in range(0, len(pcm), size))
    return [*(stretch for piece in pieces for stretch in cutter.feed(piece)), cutter.cut()]


@pytest.mark.parametrize("size", [333, 6400, 10**6])
def test_every_sample_is_in_one_stretch_however_the_audio_arrives(size):
    samples = np.concatenate([quiet(1), speech(), quiet(1), speech(), quiet(0.01)])
    stretches = cut(samples, size)
    assert b"".join(stretch.pcm for stretch in stretches) == samples.tobytes()
    assert [stretch.end for stretch in stretches] == [stretch.end for stretch in cut(samples)]
    assert [bool(stretch.voice) for stretch in stretches] == [True, True]


def test_a_faint_voice_is_found():
    first, *_ = cut(np.concatenate([quiet(2), speech() // 200, quiet(1)]))
    assert first.voice == pytest.approx((2, 2 + len(speech()) / RATE), abs=0.6)


def test_speech_without_a_pause_is_cut_to_fit_whisper():
    breathless = np.tile(speech()[RATE // 2 : 2 * RATE], 30)
    lengths = [stretch.end - stretch.voice[0] for stretch in cut(breathless) if stretch.voice]
    assert len(lengths) >= 3
    assert max(lengths) < LONGEST_VOICE_SECONDS + 0.1


@pytest.mark.parametrize("sound", [quiet, tone])
def test_a_long_time_without_a_voice_is_cut_too(sound):
    stretches = cut(sound(40))
    assert [stretch.voice for stretch in stretches] == [None] * 3
