import asyncio
import json

from tests.api.harness import transcript_of, wav

PRIVATE = "quokka"


async def tables_holding(api, text):
    tables = await api.database.fetch("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    holding = set()
    for (table,) in tables:
        rows = await api.database.fetch(f"SELECT * FROM {table}")
        if text in str([tuple(row) for row in rows]):
            holding.add(table)
    return holding


async def test_deleting_leaves_none_of_the_users_text_in_any_table(api, alice):
    async def upload():
        path = f"/v1/recordings?filename={PRIVATE}.wav&external_id={PRIVATE}"
        return await alice.post(path, data=wav(), headers={"Idempotency-Key": "up"})

    id = (await upload())["id"]
    wishes = {"recording_id": id, "keyterms": [PRIVATE], "metadata": {"who": PRIVATE}}
    failed = await alice.transcription(**wishes)
    await api.fail(failed, f"Could not hear {PRIVATE}.")
    done = await alice.post("/v1/transcriptions", json=wishes, headers={"Idempotency-Key": "ask"})
    await api.complete(done.json, transcript_of(PRIVATE))
    for statement in (
        "INSERT INTO attempts (id, transcription_id, number, provider, timeout_seconds,"
        " error_message) VALUES ($1, $1, 1, 'local', 1, $2)",
        "INSERT INTO receipts (id, transcription_id, source, body, size_bytes, received_at)"
        " VALUES ($1, $1, 'webhook', convert_to($2, 'UTF8'), 1, now())",
        "UPDATE events SET error_message = $2 WHERE entity_id = $1",
        "INSERT INTO analyses VALUES ($1, 'acme', convert_to($2, 'UTF8'))",
        "UPDATE history SET details = json_build_object('a', $2::text) WHERE transcription_id = $1",
    ):
        await api.database.fetch(statement, done["id"], PRIVATE)
    assert len(await tables_holding(api, PRIVATE)) == 9
    audio_url = (await alice.get(f"/v1/recordings/{id}"))["audio_url"]

    assert (await alice.delete(f"/v1/recordings/{id}")).status == 204

    assert await tables_holding(api, PRIVATE) == set()
    assert api.stored_files() == []
    for path in (audio_url, f"/v1/recordings/{id}", done.headers["Location"] + "/transcript"):
        assert (await alice.get(path)).is_problem(404, "not_found")
    assert (await alice.get("/v1/transcriptions"))["items"] == []
    assert (await alice.delete(f"/v1/recordings/{id}")).is_problem(404, "not_found")
    assert (await alice.post("/v1/transcriptions", json=wishes)).is_problem(404, "not_found")
    assert (await upload()).is_problem(410, "gone")
    await alice.recording(external_id=PRIVATE)


async def test_deleting_cancels_the_work_and_asks_for_the_rest_to_be_erased(api, alice):
    bystander, doomed = await alice.transcription(metadata={"a": 1}), await alice.transcription()
    id = doomed["recording_id"]

    await alice.delete(f"/v1/recordings/{id}")

    events = await api.database.fetch(
        "SELECT action, version FROM events WHERE recording_id = $1 ORDER BY sequence", id
    )
    assert dict(events) == {"created": 1, "queued": 2, "cancelled": 3, "deleted": 4}
    assert await api.value("SELECT due_at <= now() FROM transcriptions WHERE id = $1", doomed["id"])
    assert await api.value("SELECT target FROM cleanups") == f"recordings/{id}"
    messages = await api.database.fetch("SELECT value FROM outbox")
    sent = {json.loads(value)["type"] for (value,) in messages}
    assert {"com.earmark.review.requested.v1", "com.earmark.cleanup.requested.v1"} <= sent
    assert (await alice.get("/v1/transcriptions"))["items"] == [bystander]


async def test_no_request_that_races_the_deletion_survives_it(api, alice):
    ids = [(await alice.recording())["id"] for _ in range(15)]

    async def race(id):
        return await asyncio.gather(
            alice.delete(f"/v1/recordings/{id}"),
            alice.post(
                "/v1/transcriptions",
                json={"recording_id": id, "metadata": {"who": PRIVATE}},
                headers={"Idempotency-Key": id},
            ),
        )

    for deleted, requested in await asyncio.gather(*map(race, ids)):
        assert deleted.status == 204
        assert requested.status in (201, 404)
    assert await api.value("SELECT count(*) FROM transcriptions WHERE status <> 'cancelled'") == 0
    assert await tables_holding(api, PRIVATE) == set()
