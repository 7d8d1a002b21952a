"""A stand-in for a realtime transcriber: it answers each commit at once, with the same words."""

from aiohttp import web

from bench.servers.process import serve

_TEXT = "And that is all there is to say about it."


async def _transcribe(request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse()
    await socket.prepare(request)
    await socket.send_json({"message_type": "session_started"})
    async for message in socket:
        if message.json()["commit"]:
            for kind in ("committed_transcript", "committed_transcript_with_timestamps"):
                await socket.send_json({"message_type": kind, "text": _TEXT})
    return socket


async def routes(_: int) -> list[web.RouteDef]:
    return [web.get("/v1/speech-to-text/realtime", _transcribe)]


if __name__ == "__main__":
    serve(routes)
