"""A subscriber's server, which keeps the webhooks that it gets."""

import asyncio
import json
from collections import deque
from contextlib import asynccontextmanager
from typing import NamedTuple

from aiohttp import web
from aiohttp.test_utils import TestServer
from multidict import CIMultiDictProxy
from standardwebhooks import Webhook, WebhookVerificationError

from tests.support.waiting import until


class Received(NamedTuple):
    headers: CIMultiDictProxy
    body: bytes

    @property
    def id(self):
        return self.headers["webhook-id"]

    @property
    def json(self):
        return json.loads(self.body)

    def is_signed_with(self, secret):
        try:
            Webhook(secret).verify(self.body, dict(self.headers))
        except WebhookVerificationError:
            return False
        return True


class Endpoint:
    """Answers with the next response in `script`, or else with `status` and `text`."""

    def __init__(self):
        self.script = deque()
        self.status, self.text = 200, ""
        self.answering = asyncio.Event()
        """Clear it, and requests hang until it is set."""
        self.answering.set()
        self.received = []

    @asynccontextmanager
    async def running(self):
        app = web.Application()
        app.router.add_route("*", "/{path:.*}", self._answer)
        async with TestServer(app) as server:
            self.url = str(server.make_url("/hook"))
            try:
                yield self
            finally:
                self.answering.set()

    async def webhook(self, number=1):
        """Waits until that many have come, and returns the last of them."""
        await until(lambda: len(self.received) >= number)
        return self.received[number - 1]

    async def _answer(self, request):
        self.received.append(Received(request.headers, await request.read()))
        await self.answering.wait()
        if self.script:
            return self.script.popleft()
        return web.Response(status=self.status, text=self.text)
