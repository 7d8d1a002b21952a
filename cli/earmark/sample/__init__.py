"""A few seconds of speech to try Earmark on. README.md gives its source."""

from pathlib import Path

SAMPLE_PATH = Path(__file__).with_name("sample.flac")
SAMPLE_TEXT = "This recording was turned into text on your own computer."
