import json

from earmark.stack.ports import free_port
from tests.operations.harness import fail_for_credit
from tests.support.fake_elevenlabs import hold


async def test_status_shows_the_backlog_the_failures_and_the_provider(stack, operator):
    await stack.reaches(await stack.request(), "completed")
    assert "Nothing is held up" in await operator.text("status")
    stack.provider.default = hold
    await stack.request()
    await stack.job(2)
    await fail_for_credit(stack)

    result = await operator.run("status", "--json")

    status = json.loads(result.out)
    assert (result.status, status["healthy"]) == (1, False)
    assert (status["backlog"]["queued"], status["backlog"]["processing"]) == (0, 1)
    assert status["backlog"]["oldest_seconds"] > 0
    assert (status["last_day"]["completed"], status["last_day"]["failed"]) == (1, 1)
    assert [(it["name"], it["state"]) for it in status["providers"]] == [("elevenlabs", "down")]
    assert [it["code"] for it in status["concerns"]] == ["provider_down", "dead_letters"]
    shown = (await operator.run("status")).out
    assert "quota_exceeded: " in shown
    assert "earmark dlq replay --all" in shown


async def test_status_names_the_service_that_work_is_waiting_for(stack, earmark, database_url):
    earmark.set(EARMARK_DATABASE_URL=database_url)
    await stack.stop("kickoff")
    await stack.reaches(await stack.request(), "processing")
    await stack.stop("supervisor")
    await stack.request()
    assert (await earmark.run("status")).status == 0
    for table in ("transcriptions", "attempts", "outbox"):
        await stack.database.fetch(f"UPDATE {table} SET created_at = now() - interval '10 min'")

    result = await earmark.run("status")

    assert result.status == 1
    assert "submits has waited 10 min for kickoff" in result.out
    assert "requests has waited 10 min for the supervisor" in result.out
    assert "kickoff-jobs has waited 10 min in the outbox" in result.out


async def test_status_reads_the_database_while_the_api_is_down(stack, earmark, database_url):
    earmark.set(EARMARK_URL=stack.url(), EARMARK_TOKEN=stack.token())
    as_a_user = await earmark.run("status")
    await stack.stop("api")
    earmark.set(EARMARK_DATABASE_URL=database_url)

    result = await earmark.run("status")

    assert as_a_user.status == result.status == 1
    assert "--role operator" in as_a_user.out
    assert "nothing listens there" in result.out
    assert "0 queued" in result.out


async def test_status_and_doctor_start_nothing_when_all_is_down(earmark):
    for command in ("status", "doctor"):
        result = await earmark.run(command)
        assert result.status == 1
        assert "Run `earmark up`" in result.out

    earmark.set(EARMARK_DATABASE_URL=f"postgresql://me:hush-hush@127.0.0.1:{free_port()}/earmark")
    for command in (["status"], ["doctor"], ["dlq", "list"]):
        result = await earmark.run(*command)
        assert result.status == 1
        assert "Postgres is unavailable" in result.out + result.err
        assert "hush-hush" not in result.out + result.err
    assert not earmark.data_dir.exists()


async def test_status_notices_that_no_notifier_runs(make_stack, earmark, database_url, endpoint):
    stack = await make_stack(["api"], allowed_networks=["127.0.0.1/32"])
    earmark.set(EARMARK_DATABASE_URL=database_url)
    made = await stack.json("POST", "/v1/webhook-subscriptions", json={"url": endpoint.url})
    await stack.json("POST", f"/v1/webhook-subscriptions/{made['id']}/test")
    await stack.upload()
    await stack.database.fetch("UPDATE events SET created_at = now() - interval '10 min'")
    await stack.database.fetch("UPDATE webhook_deliveries SET due_at = now() - interval '9 min'")

    result = await earmark.run("status")

    assert result.status == 1
    assert "events has waited 10 min for the notifier" in result.out
    assert "deliveries has waited 9 min for the notifier" in result.out


async def test_status_on_ingests_port_names_the_setting(make_stack, earmark):
    stack = await make_stack(["ingest"])
    earmark.set(EARMARK_URL=stack.url("ingest"), EARMARK_TOKEN=stack.token(role="operator"))

    assert "Check that EARMARK_URL is the API's" in (await earmark.run("status")).out
    assert (await stack.call("GET", "/", api="ingest")).content_type == "application/problem+json"


async def test_an_operator_is_shown_anyones_transcription(stack, earmark):
    id = await stack.request()
    await stack.reaches(id, "completed")
    earmark.set(EARMARK_URL=stack.url(), EARMARK_TOKEN=stack.token("olga", "ops", "operator"))

    assert "via=webhook" in await earmark.text("show", id)
