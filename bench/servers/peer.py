"""The peer: the same job as a DBOS workflow, behind the same routes.

The workflow is committed before the 201 and the verified webhook before the 200, and the workflow's
output is the stored transcript. It keeps no history, search terms, events or analysis, and has no
admission or rate limit, all of which Earmark's figures include.

What was tuned, from DBOS 3.9's source and docs:

- An async workflow and step on the server's own uvloop, started directly. A queue would poll.
- One step and one `recv`, which LISTEN/NOTIFY wakes. The handler verifies the webhook, so that
  takes no checkpoint. The workflow's id and the message's key make both safe to repeat.
- The transcript is gzipped before DBOS sees it, since DBOS writes it three times: as the message,
  as the result of `recv` and as the output. It is served as it is stored.
- A waiting read awaits the running workflow's own handle, with no query. Only a read that comes
  later, or to another process, asks the database.
- No ping before each use of a connection, and no more threads than connections.
- DBOS is bound by the GIL, so the run starts several of these, as a deployment would, and keeps
  each user on one of them.
"""

import asyncio
import gzip
from uuid import UUID

from aiohttp import web
from dbos import DBOS, DBOSConfig, SetWorkflowID, WorkflowHandleAsync

from bench.servers.hops import Submitter, caller, job_routes, verified_result
from bench.servers.pools import lean_pool
from bench.servers.process import serve
from earmark_core.postgres.queries import Queries

CONNECTIONS = 8
RESULT_SECONDS = 3600
POLL_SECONDS = 0.01
sql = Queries(__file__)


def _config(database_url: str, port: int) -> DBOSConfig:
    return {
        "name": "peer",
        "application_version": "1",
        "executor_id": str(port),
        "system_database_url": database_url,
        # The listener keeps one connection to itself.
        "sys_db_pool_size": CONNECTIONS + 1,
        "max_executor_threads": CONNECTIONS,
        "db_engine_kwargs": {"pool_pre_ping": False},
        "use_listen_notify": True,
        "log_level": "WARNING",
    }


async def routes(port: int, provider_url: str, database_url: str) -> list[web.RouteDef]:
    submitter = Submitter(provider_url, port)
    database = await lean_pool(database_url, 4)
    unread: dict[str, WorkflowHandleAsync[bytes]] = {}
    DBOS(config=_config(database_url, port))

    @DBOS.step(retries_allowed=True)
    async def submit(job: str, storage_key: str) -> str:
        return await submitter.submit(job, storage_key)

    @DBOS.workflow()
    async def transcription(job: str, storage_key: str) -> bytes:
        await submit(job, storage_key)
        transcript: bytes | None = await DBOS.recv_async(timeout_seconds=RESULT_SECONDS)
        if transcript is None:
            raise TimeoutError("The provider gave no result.")
        return transcript

    async def transcribe(request: web.Request) -> web.Response:
        user, recording = caller(request), (await request.json())["recording_id"]
        if not (storage_key := await database.fetchval(sql.storage_key, UUID(recording), user)):
            raise web.HTTPNotFound
        with SetWorkflowID(job := f"{user}/{recording}"):
            unread[job] = await DBOS.start_workflow_async(transcription, job, storage_key)
        return web.json_response({"id": recording}, status=201)

    async def webhook(request: web.Request) -> web.Response:
        job, transcript = await verified_result(request)
        await DBOS.send_async(job, gzip.compress(transcript, 1), idempotency_key=job)
        return web.json_response({"status": "received"})

    async def read(request: web.Request) -> web.Response:
        job = f"{caller(request)}/{request.match_info['id']}"
        handle = unread.pop(job, None) or await DBOS.retrieve_workflow_async(job)
        async with asyncio.timeout(float(request.query["wait"])):
            transcript = await handle.get_result(polling_interval_sec=POLL_SECONDS)
        headers = {"Content-Encoding": "gzip"}
        return web.Response(body=transcript, content_type="application/json", headers=headers)

    DBOS.launch()
    return job_routes(transcribe, webhook, read)


if __name__ == "__main__":
    serve(routes)
