"""Synthetic voices, noise and music, as floats at `RATE`."""

import io
import shutil
import subprocess

import numpy as np
from faster_whisper import decode_audio

from tests.support.audio import RATE
from tests.support.skipping import skip_loudly


def say(text, voice="en-us", decibels=0):
    if not shutil.which("espeak-ng"):
        skip_loudly("espeak-ng is not installed")
    command = ["espeak-ng", "-v", voice, "-s", "145", "--stdout", text]
    wav = subprocess.run(command, capture_output=True, check=True).stdout
    return decode_audio(io.BytesIO(wav), RATE) * 10 ** (decibels / 20)


def quiet(seconds):
    return np.zeros(round(seconds * RATE))


def noise(seconds, peak=0.01, slope=0.5):
    """White with a `slope` of 0, pink with 0.5 and brown with 1."""
    size = round(seconds * RATE)
    spectrum = np.fft.rfft(np.random.default_rng(1).normal(size=size))
    sound = np.fft.irfft(spectrum / np.fft.rfftfreq(size, 1 / RATE).clip(20) ** slope, size)
    return sound * peak / np.abs(sound).max()


def music(seconds, seed=1):
    """Plucked chords, a tune with vibrato, and a drum."""
    random, times = np.random.default_rng(seed), np.arange(RATE // 2) / RATE

    def note(semitones, vibrato=0.0):
        clock = times + vibrato * np.sin(2 * np.pi * 6 * times)
        phase = 2 * np.pi * 110 * 2 ** (semitones / 12) * clock
        return sum(np.sin(harmonic * phase) / harmonic for harmonic in range(1, 9))

    beats = []
    for root in random.choice([0, 5, 7, 9], round(seconds * 2)):
        chord = sum(note(root + step) for step in (0, 4, 7)) * np.exp(-5 * times)
        tune = note(root + random.choice([12, 16, 19]), 0.0004) * np.hanning(len(times)) ** 0.3
        beats.append(chord + tune + random.normal(size=len(times)) * np.exp(-40 * times))
    sound = np.concatenate(beats)
    return sound * 0.7 / np.abs(sound).max()
