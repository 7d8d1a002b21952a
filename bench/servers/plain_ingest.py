"""Plain ingest: aiohttp with one INSERT a webhook, into a table with Postgres' defaults."""

from aiohttp import web

from bench.keys import WEBHOOK_PATH
from bench.servers.pools import lean_pool
from bench.servers.process import serve
from earmark_contracts import signature
from earmark_core.postgres.queries import Queries

CONNECTIONS = 16
sql = Queries(__file__)


async def routes(_: int, database_url: str) -> list[web.RouteDef]:
    database = await lean_pool(database_url, CONNECTIONS)
    await database.execute(sql.create)

    async def webhook(request: web.Request) -> web.Response:
        await database.execute(sql.store, await request.read(), request.headers[signature.HEADER])
        return web.json_response({"status": "received"})

    return [web.post(WEBHOOK_PATH, webhook)]


if __name__ == "__main__":
    serve(routes)
