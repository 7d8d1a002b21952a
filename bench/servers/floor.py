"""The floor: a job's HTTP hops and checks, with nothing stored."""

import asyncio

from aiohttp import web

from bench.servers.hops import Submitter, caller, job_routes, verified_result
from bench.servers.process import serve


async def routes(port: int, provider_url: str) -> list[web.RouteDef]:
    submitter = Submitter(provider_url, port)
    transcripts: dict[str, asyncio.Future[bytes]] = {}

    async def transcribe(request: web.Request) -> web.Response:
        user, recording = caller(request), (await request.json())["recording_id"]
        job = f"{user}/{recording}"
        transcripts[job] = asyncio.Future()
        await submitter.submit(job, recording.replace("-", ""))
        return web.json_response({"id": recording}, status=201)

    async def webhook(request: web.Request) -> web.Response:
        job, transcript = await verified_result(request)
        transcripts[job].set_result(transcript)
        return web.json_response({"status": "received"})

    async def read(request: web.Request) -> web.Response:
        job = f"{caller(request)}/{request.match_info['id']}"
        async with asyncio.timeout(float(request.query["wait"])):
            transcript = await transcripts[job]
        del transcripts[job]
        return web.Response(body=transcript, content_type="application/json")

    return job_routes(transcribe, webhook, read)


if __name__ == "__main__":
    serve(routes)
