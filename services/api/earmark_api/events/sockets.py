"""`GET /ws`: from the handshake to a connection that follows the feed."""

import asyncio
from collections.abc import AsyncIterator
from uuid import UUID

from aiohttp import web
from pydantic import Field

from earmark_api.auth.callers import Caller
from earmark_api.auth.verifier import bearer_token
from earmark_api.events.connection import Connection, Goodbye
from earmark_api.events.feed import Feed
from earmark_api.events.replay import missed, resume_point
from earmark_api.http.backend import Backend
from earmark_api.http.reading import query_fields, validated
from earmark_api.http.shares import Cap
from earmark_api.live_sessions.attachment import Attachment
from earmark_api.problems import Problem
from earmark_contracts.api.base import OnBehalf, Scoped
from earmark_contracts.notifications import ReplayExpired, ReplayGap
from earmark_core.postgres.text import storable

MOST_SOCKETS = 1000


class SocketQuery(Scoped, OnBehalf):
    token: str | None = None
    last_event_id: str | None = None
    live_session_id: UUID | None = None
    after_segment: int | None = Field(default=None, ge=-1, lt=2**31 - 1)


class Sockets:
    def __init__(self, backend: Backend, feed: Feed, stopping: asyncio.Event) -> None:
        self._backend = backend
        self._feed = feed
        self._stopping = stopping
        self._cap = Cap("sockets", MOST_SOCKETS)
        self._open: set[Connection] = set()

    async def handle(self, request: web.Request) -> web.StreamResponse:
        query = validated(SocketQuery, query_fields(request))
        token = query.token or bearer_token(request.headers.get("Authorization"))
        caller = (await self._backend.tokens.verify(token)).acting_for(query.user_id)
        return await self.open(request, caller, query)

    async def open(
        self, request: web.Request, caller: Caller, query: SocketQuery
    ) -> web.StreamResponse:
        """Serves a caller who is known, until the socket closes."""
        id, attachment = query.live_session_id, None
        if id:
            attachment = await Attachment.open(request, caller, id, query.after_segment)
        elif query.after_segment is not None:
            raise Problem.in_field("after_segment", "It needs a live_session_id.")
        connection = Connection(
            self._backend.settings.socket_ping_seconds, caller.expires_at, attachment
        )
        if not connection.socket.can_prepare(request):
            raise Problem(400, "not_a_websocket", "This route takes a WebSocket handshake.")
        if self._stopping.is_set():
            connection.end(Goodbye.SHUTDOWN)
        self._open.add(connection)
        try:
            with (
                self._cap.holding((caller.org_id, caller.user_id)),
                self._backend.tokens.watching(caller, lambda: connection.end(Goodbye.KEY_REVOKED)),
            ):
                await self._serve(request, connection, caller, query)
        except ConnectionError:
            raise Problem(400, "abandoned", "The client left during the handshake.") from None
        finally:
            self._open.remove(connection)
        return connection.socket

    async def close_at_shutdown(self) -> None:
        await self._stopping.wait()
        for connection in self._open:
            connection.end(Goodbye.SHUTDOWN)

    async def _serve(
        self, request: web.Request, connection: Connection, caller: Caller, query: SocketQuery
    ) -> None:
        tenants, last_id, scope = self._backend.tenants, query.last_event_id, query.scope
        seen = await resume_point(tenants, caller, last_id, scope) if last_id else None

        async def catching_up(live_after: int) -> AsyncIterator[str]:
            if seen is not None:
                async for frame in missed(tenants, caller, seen, live_after, scope):
                    yield frame
            elif last_id:
                yield ReplayExpired(data=ReplayGap(last_event_id=storable(last_id, 100))).encode()

        async with self._feed.following(caller, connection.offer, scope) as live_after:
            await connection.serve(request, catching_up(live_after), seen or 0)


SOCKETS = web.AppKey("sockets", Sockets)
