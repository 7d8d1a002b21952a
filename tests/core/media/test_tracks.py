import io

import av
import numpy as np
import pytest

from earmark_core.media import BadMedia, TrackChoice, extract_audio
from tests.support import audio
from tests.support.recordings import heard, with_tracks

PITCHES = [500, 900, 1300]


def pitches_in(samples, rate=audio.RATE):
    spectrum = np.abs(np.fft.rfft(samples[:rate], rate)) / rate
    return [index for index, hertz in enumerate(PITCHES) if spectrum[hertz] > 2000]


def three_tracks(**how):
    return io.BytesIO(with_tracks([audio.tone(1, hertz) for hertz in PITCHES], **how))


@pytest.mark.parametrize(
    ("languages", "choice", "expected"),
    [
        ([], TrackChoice(), [0, 1, 2]),
        (["eng", "und", "en"], TrackChoice(language="de"), [0, 1, 2]),
        (["ger", "deu", "de-AT"], TrackChoice(), [0, 1, 2]),
        (["ger", "fre", "eng"], TrackChoice(), [1]),
        (["ger", "fre", "eng"], TrackChoice(language="de"), [0]),
        (["ger", "fre", "eng"], TrackChoice(language="eng"), [2]),
        (["chi", "fre", "nor"], TrackChoice(language="nb"), [2]),
        (["ger", "fre", "eng"], TrackChoice(language="ja"), [1]),
        (["ger", "fre", "eng"], TrackChoice("all"), [0, 1, 2]),
        (["ger", "fre", "eng"], TrackChoice(0, "en"), [0]),
        ([], TrackChoice(2), [2]),
    ],
)
def test_tracks_are_mixed_or_chosen_and_each_left_out_is_named(
    languages, choice, expected, tmp_path
):
    source, target = three_tracks(languages=languages, default=1), tmp_path / "derived"

    findings = extract_audio(source, target, keep_channels=False, choice=choice)

    assert pitches_in(heard(target.read_bytes())) == expected
    named = [each.message.split()[2] for each in findings.warnings if each.code == "track_left_out"]
    assert named == [str(index) for index in range(3) if index not in expected]


def test_a_track_that_is_not_there_is_refused_with_those_that_are(tmp_path):
    with pytest.raises(BadMedia, match=r"no audio track 3\. The recording has tracks 0 to 2"):
        extract_audio(three_tracks(), tmp_path / "out", keep_channels=False, choice=TrackChoice(3))


def test_with_channels_kept_apart_each_track_is_a_channel(tmp_path):
    extract_audio(three_tracks(), tmp_path / "derived", keep_channels=True)
    with av.open(str(tmp_path / "derived")) as file:
        channels = np.hstack([frame.to_ndarray() for frame in file.decode(audio=0)])
    assert [pitches_in(channel * 2**15, 48_000) for channel in channels] == [[0], [1], [2]]


def test_a_mix_neither_clips_nor_turns_a_lone_speaker_down():
    tone = audio.tone(1)
    alone = heard(with_tracks([tone, *[audio.quiet(1)] * 5], codec="flac", rate=audio.RATE))
    together = heard(with_tracks([tone] * 6, codec="flac", rate=audio.RATE))
    assert np.array_equal(alone[: len(tone)], tone)
    assert np.corrcoef(together[: len(tone)], tone)[0, 1] > 0.999
