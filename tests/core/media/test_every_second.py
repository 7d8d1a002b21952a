"""Every second reaches the provider at its right time, or a warning covers it.

Each second of each track is a tone of its own, so the output shows which seconds are where.
"""

import io
import random
from itertools import count

import numpy as np
import pytest

from earmark_core.media import TrackChoice, extract_audio, probe
from tests.support import audio
from tests.support.recordings import FRAGMENTED, heard_naively, overwritten, with_tracks

# Each with the faults that it can show. A bare stream that is cut is merely a shorter one.
FORMS = [
    ("wav", "pcm_s16le", None, ["cut", "stale"]),
    ("flac", "flac", None, ["cut", "damage"]),
    ("mp3", "libmp3lame", None, ["cut", "damage"]),
    ("adts", "aac", None, ["damage"]),
    ("ogg", "libopus", None, ["tracks", "damage"]),
    ("matroska", "flac", None, ["tracks", "cut", "damage", "dropouts"]),
    (
        "webm",
        "libopus",
        {"live": "1", "cluster_time_limit": "900"},
        ["tracks", "damage", "dropouts"],
    ),
    ("mp4", "aac", {"brand": "isom"}, ["tracks", "damage", "dropouts"]),
    ("mp4", "aac", FRAGMENTED, ["tracks", "damage", "dropouts"]),
    ("mpegts", "mp2", None, ["damage", "dropouts"]),
]


def make(dice):
    """A file, and for each of its tones the second, the pitch and the track."""
    container, codec, options, possible = dice.choice(FORMS)
    faults = [fault for fault in possible if dice.random() < 0.5]
    pitches, file, tones, begun = count(400, 70), b"", [], 0
    track_count = dice.randint(2, 3) if "tracks" in faults else 1
    languages = dice.choice([[], ["eng", "ger", "fre"]]) if track_count > 1 else []
    for parts_left in reversed(range(dice.randint(1, 3))):
        seconds = dice.randint(2, 3) if parts_left else 7
        tracks = [[next(pitches) for _ in range(seconds)] for _ in range(track_count)]
        tones += [(begun + n, p, t) for t, own in enumerate(tracks) for n, p in enumerate(own)]
        begun += seconds
        hole = dice.uniform(1, 4) if "dropouts" in faults and not parts_left else 99
        part = with_tracks(
            [np.concatenate([audio.tone(1, hertz) for hertz in own]) for own in tracks],
            *(container, codec, dice.choice([16_000, 24_000, 48_000])),
            languages=languages,
            options=options,
            place=lambda at, hole=hole: None if hole < at < hole + 1.3 else at,
        )
        file += part if parts_left else spoilt(part, faults, dice)
    return file, tones


def spoilt(file, faults, dice):
    if "damage" in faults:
        start = dice.uniform(0.35, 0.6)
        filler = dice.choice([bytes, dice.randbytes])
        file = overwritten(file, start, start + dice.uniform(0.02, 0.15), filler)
    if "stale" in faults:
        at = file.index(b"data") + 4
        return file[:at] + dice.choice([0, 2000]).to_bytes(4, "little") + file[at + 4 :]
    return file[: round(len(file) * dice.uniform(0.6, 0.85))] if "cut" in faults else file


def is_heard(samples, second, hertz):
    middle = samples[round((second + 0.4) * audio.RATE) :][: audio.RATE // 4]
    wave = np.exp(-2j * np.pi * hertz * np.arange(len(middle)) / audio.RATE)
    return abs(middle @ wave) / (audio.RATE / 8) > 3000


def is_covered(warnings, second, track):
    return any(
        each.message.startswith(f"Audio track {track} ")
        if each.start_seconds is None
        else each.start_seconds < second + 1 and second < (each.end_seconds or np.inf)
        for each in warnings
    )


@pytest.mark.parametrize("seed", [*range(30), 145, 298])
def test_every_second_is_heard_on_time_or_covered_by_a_warning(seed, tmp_path):
    file, tones = make(random.Random(seed))
    sent, warnings = file, []
    if not probe(io.BytesIO(file)).is_plain:
        target, choice = tmp_path / "derived", TrackChoice(language="de")
        findings = extract_audio(io.BytesIO(file), target, keep_channels=False, choice=choice)
        sent, warnings = target.read_bytes(), findings.warnings

    samples = heard_naively(sent)

    unheard = [
        (second, track) for second, hertz, track in tones if not is_heard(samples, second, hertz)
    ]
    assert [each for each in unheard if not is_covered(warnings, *each)] == [], warnings
    assert len(unheard) < len(tones)
