"""What Earmark adds to a voice agent's utterance: a whole call of `/v1/audio/transcriptions`.

One 3 s clip goes at a time, each with bytes of its own so that none joins an earlier job. The
stand-in answers at once, so the time is Earmark's, but for two hops on loopback.
"""

import asyncio
import io
import os
import time
import wave

import aiohttp
import jwt
from pydantic_core import from_json

from bench import keys
from bench.contender import Contender
from bench.field import Field
from bench.figures import Table, percentile
from bench.load import WAIT_SECONDS, body_of, lean_session
from earmark_core.errors import EarmarkError

CLIP_SECONDS = 3
SAMPLE_RATE = 16_000
WORDS = 8
# Lets the last job's analysis and events end, as the gap between two utterances would.
PAUSE_SECONDS = 0.05


async def measure(field: Field) -> dict[str, Table]:
    plan, table = field.plan, Table("A 3 s clip through OpenAI's API, in milliseconds")
    earmark = await field.get(plan.earmark)
    async with lean_session() as http:
        headers = {"Authorization": f"Bearer {await _api_key(http, earmark)}"}
        for _ in range(plan.rounds):
            await field.rig.ask_provider("PUT", "/behaviour", words=WORDS, pause=0)
            await field.rig.settle()
            taken, deadline = [], time.monotonic() + plan.seconds / 2
            while not taken or time.monotonic() < deadline:
                taken.append(await _call(http, earmark, headers))
                await asyncio.sleep(PAUSE_SECONDS)
            if (await field.rig.ask_provider("GET", "/tally"))["submits"] != len(taken):
                raise EarmarkError("The clips were not submitted once each.")
            table.add(earmark.name, p50=percentile(taken, 50), p90=percentile(taken, 90))
    await earmark.drain()
    return {"clip_ms": table}


async def _api_key(http: aiohttp.ClientSession, earmark: Contender) -> str:
    claims = {"sub": keys.USERS[0], "org_id": keys.ORG, "role": "service"}
    headers = {"Authorization": f"Bearer {jwt.encode(claims, keys.JWT_SECRET, 'HS256')}"}
    url = f"{earmark.api_urls[0]}/v1/api-keys"
    async with http.post(url, json={"name": "clips"}, headers=headers) as response:
        return str(from_json(await body_of(response, 201))["key"])


async def _call(http: aiohttp.ClientSession, earmark: Contender, headers: dict[str, str]) -> float:
    form = aiohttp.FormData({"model": "whisper-1", "language": "en"})
    form.add_field("file", _clip(), filename="clip.wav")
    url, began = f"{earmark.api_urls[0]}/v1/audio/transcriptions", time.monotonic()
    async with asyncio.timeout(WAIT_SECONDS), http.post(url, data=form, headers=headers) as answer:
        body = await body_of(answer, 200)
    taken = (time.monotonic() - began) * 1000
    if len(from_json(body)["text"].split()) != WORDS:
        raise EarmarkError("A clip's transcript does not have its words.")
    return taken


def _clip() -> bytes:
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
        writer.writeframes(os.urandom(2 * SAMPLE_RATE * CLIP_SECONDS))
    return file.getvalue()
