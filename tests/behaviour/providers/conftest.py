"""Each provider's stand-in, behind one gateway that fails in the same ways for all of them."""

from collections import deque
from contextlib import AsyncExitStack

import aiohttp
import pytest
from aiohttp import web

from tests.support import fake_elevenlabs
from tests.support.fake_assemblyai import FakeAssemblyAi
from tests.support.fake_openai import FakeOpenAi
from tests.support.fake_speechkit import FakeSpeechKit, utterance
from tests.support.serving import serving

SUBMITS = ("/speech-to-text", "/recognizeFileAsync", "/audio/transcriptions", "/v2/transcript")
OWN_STAND_INS = {"speechkit": FakeSpeechKit, "openai": FakeOpenAi, "assemblyai": FakeAssemblyAi}


class Vendor:
    def __init__(self, name, stand_in, http):
        self.name = name
        self.stand_in = stand_in
        self.faults = deque()
        """For each submit to come, an async function of the call that would pass it on."""
        self.is_cut_off = False
        """Whether every call but a submit gets a 503."""
        self.calls_cut_off = 0
        self._http = http

    @property
    def bill(self):
        return len(self.stand_in.accepted)

    @property
    def has_erased(self):
        if self.name in ("elevenlabs", "local"):
            return self.stand_in.deleted == [job.id for job in self.stand_in.accepted]
        return self.name == "openai" or all(job.deleted for job in self.stand_in.accepted)

    def gateway_to(self, url):
        async def handle(request):
            body = await request.read()

            async def pass_on():
                target, headers = url + request.raw_path, request.headers
                async with self._http.request(
                    request.method, target, data=body, headers=headers
                ) as answer:
                    return web.Response(status=answer.status, body=await answer.read())

            if request.method == "POST" and request.path.endswith(SUBMITS):
                return await (self.faults.popleft()(pass_on) if self.faults else pass_on())
            if self.is_cut_off and request.method == "GET":
                self.calls_cut_off += 1
                return web.Response(status=503)
            return await pass_on()

        return serving([web.route("*", "/{path:.*}", handle)])


@pytest.fixture(params=["elevenlabs", "local", "speechkit", "openai", "assemblyai"])
async def vendor(request, provider, make_stack):
    """`await vendor.start(**settings)` gives a stack that has it as its only provider."""
    name = request.param
    async with AsyncExitStack() as exits:
        enter = exits.enter_async_context
        stand_in = (
            await enter(OWN_STAND_INS[name]().running()) if name in OWN_STAND_INS else provider
        )
        vendor = Vendor(name, stand_in, await enter(aiohttp.ClientSession()))
        settings = dict(stand_in.settings)
        if name == "speechkit":
            stand_in.updates = utterance(
                "hello from the stand-in", written="Hello from the stand-in."
            )
        if name == "local":
            # The engine speaks ElevenLabs' protocol.
            settings = {
                "engine_url": provider.url,
                "engine_api_key": fake_elevenlabs.API_KEY,
                "engine_webhook_secret": fake_elevenlabs.WEBHOOK_SECRET,
            }
        for setting in [each for each in settings if each.endswith("_url")]:
            origin = settings[setting].removesuffix("/v1")
            gateway = await enter(vendor.gateway_to(origin))
            settings[setting] = settings[setting].replace(origin, gateway)
        [vendor.key_setting] = (each for each in settings if each.endswith("_api_key"))
        usual = settings | {"providers": [name], "poll_seconds": 0.1}
        services = ["ingest", "supervisor", "kickoff", "api"]
        vendor.start = lambda **more: make_stack(services, **usual | more)
        yield vendor
