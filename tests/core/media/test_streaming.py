import numpy as np
import pytest

from earmark_core.media.raw import RawConverter
from earmark_core.media.streaming import decode_stream
from tests.support.audio import RATE, browser_webm, encode, speech


def pieces(data, size):
    return (data[start : start + size] for start in range(0, len(data), size))


@pytest.mark.parametrize(
    "encoded",
    [
        browser_webm,
        lambda samples: encode(samples, "ogg", "libopus", 48_000),
        lambda samples: encode(
            samples, "mp4", "aac", options={"movflags": "empty_moov", "frag_duration": "500000"}
        ),
    ],
    ids=["webm", "ogg", "mp4"],
)
def test_a_container_cut_at_any_byte_gives_audio_before_its_end(encoded):
    data = encoded(speech())
    whole, single_bytes = iter([data]), pieces(data, 1)
    expected = b"".join(decode_stream(lambda: next(whole, b""), RATE))
    assert len(expected) / 2 == pytest.approx(len(speech()), abs=RATE / 5)
    assert b"".join(decode_stream(lambda: next(single_bytes, b""), RATE)) == expected

    first_half = pieces(data[: len(data) // 2], 100)
    assert next(decode_stream(first_half.__next__, RATE))


def test_a_failure_of_the_source_is_not_taken_for_the_end():
    source = pieces(browser_webm(speech())[:8000], 1000)

    def next_piece():
        if piece := next(source, None):
            return piece
        raise ConnectionError

    with pytest.raises(ConnectionError):
        list(decode_stream(next_piece, RATE))


def test_mulaw_in_two_channels_is_decoded_from_odd_pieces():
    data = encode([speech(), speech()], "mulaw", "pcm_mulaw")
    converter = RawConverter("mulaw", RATE, 2, RATE)
    decoded = np.frombuffer(b"".join(map(converter.convert, pieces(data, 333))), np.int16)
    assert np.allclose(decoded, speech(), rtol=0.07, atol=10)
