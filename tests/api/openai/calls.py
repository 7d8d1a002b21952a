"""What the tests of OpenAI's routes send, and what the provider hears in it."""

import aiohttp

from tests.support.fake_elevenlabs import transcript_of
from tests.support.stack import silent_wav

PATH = "/v1/audio/transcriptions"
AUDIO = silent_wav(3)
FILE = ("clip.wav", AUDIO, "audio/wav")
TEXT = "Good morning. Hello there."
TRANSCRIPT = transcript_of(TEXT)
for index, word in enumerate(TRANSCRIPT["words"]):
    word |= {"speaker_id": f"speaker_{int(index > 3)}", "logprob": -0.25}


def form(*fields, audio=AUDIO, file_first=False, **named):
    data = aiohttp.FormData(quote_fields=False)
    if file_first:
        data.add_field("file", audio, filename="clip.wav")
    for name, value in (*fields, *({"model": "whisper-1"} | named).items()):
        data.add_field(name, value)
    if not file_first:
        data.add_field("file", audio, filename="clip.wav")
    return data


async def new_key(stack):
    body = {"name": "an app", "user_id": "user-1"}
    service = stack.token("backend", role="service")
    return (await stack.json("POST", "/v1/api-keys", json=body, token=service))["key"]


async def error_of(response, status, should_retry="false"):
    body = await response.json()
    assert (response.status, response.headers["x-should-retry"]) == (status, should_retry), body
    assert body.keys() == {"error"}
    assert body["error"].keys() == {"message", "type", "param", "code"}
    return body["error"]
