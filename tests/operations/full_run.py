"""Two jobs through `earmark up`, with a collector and a subscriber listening."""

import asyncio
import json
from dataclasses import dataclass, field

import aiohttp
from aiohttp import web
from aiohttp.test_utils import TestServer
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from earmark.client import Client
from earmark.sample import SAMPLE_PATH
from earmark_core.security.tokens import mint
from earmark_core.settings import Settings
from tests.support.fake_elevenlabs import (
    API_KEY,
    WEBHOOK_SECRET,
    FakeElevenLabs,
    refuse,
    transcript_of,
)
from tests.support.processes import Earmark
from tests.support.waiting import until

PUBLIC_URL = "https://earmark.example"
TRACE_IDS = {"elevenlabs": "e1" * 16, "local": "10" * 16}


@dataclass
class Run:
    earmark: Earmark = None
    spans: list = field(default_factory=list)
    """Pairs of a service's name and a span."""
    deliveries: list = field(default_factory=list)
    """The headers of each webhook to the subscriber."""
    transcriptions: dict = field(default_factory=dict)
    private: list = field(default_factory=list)
    """What must be in no log and no span."""
    commands: dict = field(default_factory=dict)
    """Those that were run while the stack was up."""

    @property
    def logs(self):
        return {path.stem: path.read_text() for path in self.earmark.data_dir.glob("logs/*.log")}

    async def collect(self, request):
        for resource in ExportTraceServiceRequest.FromString(await request.read()).resource_spans:
            labels = {each.key: each.value.string_value for each in resource.resource.attributes}
            name = labels["service.name"].removeprefix("earmark-")
            self.spans += [(name, span) for scope in resource.scope_spans for span in scope.spans]
        return web.Response()

    async def receive(self, request):
        self.deliveries.append(request.headers)
        return web.Response()


async def full_run(folder, kafka_settings):
    run, app = Run(), web.Application()
    app.add_routes([web.post("/v1/traces", run.collect), web.post("/hook", run.receive)])
    async with TestServer(app) as server, FakeElevenLabs().running() as provider:
        run.earmark = Earmark(
            folder,
            **{f"EARMARK_{name.upper()}": value for name, value in kafka_settings.items()},
            EARMARK_LOG_LEVEL="debug",
            EARMARK_PROVIDERS="elevenlabs,local",
            EARMARK_PUBLIC_URL=PUBLIC_URL,
            EARMARK_ALLOWED_NETWORKS="127.0.0.1/32",
            ELEVENLABS_BASE_URL=provider.url,
            ELEVENLABS_API_KEY=API_KEY,
            ELEVENLABS_WEBHOOK_SECRET=WEBHOOK_SECRET,
            OTEL_EXPORTER_OTLP_ENDPOINT=str(server.make_url("")),
        )
        with run.earmark.up() as up:
            await _work(run, provider, str(server.make_url("/hook")))
            for command in ("status", "doctor"):
                run.commands[command] = await asyncio.to_thread(run.earmark.run, command, "--json")
            # The services send their last spans as they stop, so this loop must go on serving.
            await asyncio.to_thread(up.interrupt)
    return run


async def _work(run, provider, hook_url):
    generated, url = run.earmark.generated, run.earmark.api_url
    token = mint(Settings(jwt_secret=generated["EARMARK_JWT_SECRET"]), "ada")
    provider.webhook_url = generated["EARMARK_ENGINE_WEBHOOK_URL"]
    provider.transcript = transcript_of("The quokka keeps its counsel.")
    async with Client(url, token) as client, aiohttp.ClientSession() as http:
        options = {"url": f"{hook_url}?key=in-the-query", "headers": {"X-Key": "in-a-header"}}
        subscribed = await client.request("POST", "/v1/webhook-subscriptions", json=options)
        for name, trace_id in TRACE_IDS.items():
            recording = await client.upload(SAMPLE_PATH)
            requested = await client.request(
                "POST",
                "/v1/transcriptions",
                json={"recording_id": recording.id},
                headers={"traceparent": f"00-{trace_id}-{'ab' * 8}-01"},
            )
            ended = run.transcriptions[name] = await client.wait(json.loads(requested)["id"])
            assert (ended.status, ended.provider) == ("completed", name)
            audio_url = (await client.recording(recording.id)).audio_url
            async with http.get(audio_url.replace(PUBLIC_URL, url)) as audio:
                assert audio.status == 200
            source_url = provider.submits[0].form["source_url"]
            text = (await client.export(ended.id, "text")).strip()
            run.private += [text[:20], audio_url[-20:], source_url[-20:]]
            # The next job is refused, in words that quote secrets, and goes to the local engine.
            provider.default = refuse(401, "invalid_api_key", f"{API_KEY} cannot get {source_url}")
        await provider.deliver(provider.accepted[0].webhook(), secret="a forger's guess")
        await until(lambda: len(run.deliveries) == len(TRACE_IDS), 60)
    run.private += [value for name, value in generated.items() if name.endswith(("SECRET", "KEY"))]
    run.private += [generated["EARMARK_DATABASE_URL"].partition("@")[0].rpartition(":")[2]]
    run.private += [API_KEY, WEBHOOK_SECRET, token, json.loads(subscribed)["secret"]]
    run.private += ["quokka", "in-the-query", "in-a-header"]
