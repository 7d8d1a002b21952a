import gzip
import json
import re

import pytest

from earmark_api.console.charts import count_axis, seconds_axis
from earmark_api.console.formats import clock, span, with_code
from earmark_api.console.reading import transcript_html
from tests.api.console import scenes
from tests.support.fake_elevenlabs import transcript_of


def html_of(words, duration=None):
    transcript = {"text": "".join(word["text"] for word in words), "words": words}
    stored = gzip.compress(json.dumps(transcript).encode())
    return gzip.decompress(transcript_html(stored, duration)).decode()


def test_dirty_times_become_ones_that_a_player_can_follow():
    times = [(None, None), (1, 0.5), (1, 1), (1, 162), (-4, 2), (1e300, 3), (9, 9.5)]
    words = [{"text": " so", "type": "word", "start": start, "end": end} for start, end in times]
    found = re.findall(r'data-t="([\d.]+) ([\d.]+)"', html_of(words, duration=2))
    starts = [float(start) for start, _ in found]
    assert len(starts) == len(times) and starts == sorted(set(starts))
    assert all(0 <= float(end) - float(start) <= 3 for start, end in found)


def test_each_turn_has_its_speaker_and_silence_says_so():
    speakers = ["speaker_0", "speaker_0", "<b>", "speaker_0"]
    words = [{"text": " Yes.", "type": "word", "speaker_id": each} for each in speakers]
    headings = re.findall("<h3><bdi>(.*)</bdi></h3>", html_of(words))
    assert headings == ["Speaker 0", "&lt;b&gt;", "Speaker 0"]
    assert "Nothing was said" in html_of([])


async def test_a_long_transcript_comes_whole_from_a_worker(stack, owner, monkeypatch):
    stack.provider.transcript = transcript_of(" ".join(f"w{n}" for n in range(3000)))
    id = await scenes.completed(stack)
    monkeypatch.setattr("earmark_api.console.reading.spoken", None)
    text = await owner.read(f"/transcriptions/{id}/transcript")
    assert re.findall(r"w\d+", text) == stack.provider.transcript["text"].split()


async def test_warnings_show_on_the_transcriptions_page(stack, owner):
    id = await scenes.completed(stack)
    warnings = [{"code": "audio_damaged", "message": "From <b>0:04</b> on."}]
    await stack.database.fetch("UPDATE transcriptions SET warnings = $1", warnings)
    page = await owner.read(f"/transcriptions/{id}")
    assert "1 warning" in page and "audio_damaged" in page
    assert "From <b>0:04</b> on." in page


@pytest.mark.parametrize(
    ("seconds", "as_span", "as_clock"),
    [(0.04, "0.0 s", "0:00"), (59.7, "1 min", "0:59"), (3725, "1 h 2 min", "1:02:05")],
)
def test_lengths_read_naturally(seconds, as_span, as_clock):
    assert (span(seconds), clock(seconds)) == (as_span, as_clock)


def test_an_axis_ends_on_a_round_value_that_holds_the_highest():
    assert [count_axis(most).top for most in (0, 5, 1001)] == [2, 6, 2000]
    assert seconds_axis(61).labels == ("2 min", "1 min", "0")


def test_code_in_advice_is_escaped_too():
    assert with_code("<a> `<b>`") == "&lt;a&gt; <code>&lt;b&gt;</code>"
