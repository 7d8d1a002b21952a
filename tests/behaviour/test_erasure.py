"""A deleted recording's words, name and metadata are in no table, file or log."""

import gzip
from contextlib import suppress

import pytest
from structlog.testing import capture_logs

from earmark_supervisor.receipts import verification
from tests.support.fake_elevenlabs import hold, refuse, transcribe, transcript_of
from tests.support.fixtures import on_kafka
from tests.support.stack import silent_wav
from tests.support.waiting import until

PRIVATE = "quokka"
QUOTE = f'Cannot hear "{PRIVATE}" in {PRIVATE}.wav.'
TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"


def mentions(value):
    if isinstance(value, bytes):
        with suppress(OSError):
            value = gzip.decompress(value)
    return PRIVATE in str(value)


async def crumbs(stack):
    """Whatever tables there are, so that a new one is covered without a word here."""
    found = {path for path in stack.settings.data_dir.rglob("*") if path.is_file()}
    found = {str(path) for path in found if mentions(path.read_bytes())}
    for table in await stack.column(TABLES):
        for row in await stack.database.fetch(f"SELECT * FROM {table}"):
            found |= {f"{table}.{column}" for column, value in row.items() if mentions(value)}
    return found


class Recording:
    def __init__(self, stack, logs):
        self.stack, self.logs = stack, logs
        stack.provider.transcript = transcript_of(f"Hello, {PRIVATE}.")

    async def request(self):
        stack, audio = self.stack, silent_wav()[:-8] + PRIVATE.encode().ljust(8)
        path = f"/v1/recordings?filename={PRIVATE}.wav&external_id={PRIVATE}"
        self.row = await stack.json("POST", path, data=audio, headers={"Idempotency-Key": "up"})
        private = {"keyterms": [PRIVATE], "metadata": {"who": PRIVATE}}
        return await stack.request(self.row, headers={"Idempotency-Key": "ask"}, **private)

    async def delete(self):
        assert await crumbs(self.stack)
        assert (await self.stack.call("DELETE", f"/v1/recordings/{self.row['id']}")).status == 204

    async def is_gone(self):
        async def has_no_crumbs():
            return not await crumbs(self.stack)

        # The pass that reaches receipts comes a little later.
        with suppress(AssertionError):
            await until(has_no_crumbs, 15)
        assert await crumbs(self.stack) == set()
        assert [entry for entry in self.logs if mentions(entry)] == []
        return True


@pytest.fixture
async def recording(make_stack, endpoint):
    with capture_logs() as logs:
        stack = await make_stack(retry_max_tries=2, allowed_networks=["127.0.0.1/32"])
        await stack.json("POST", "/v1/webhook-subscriptions", json={"url": endpoint.url})
        yield Recording(stack, logs)


async def fail_later(provider, job):
    provider.later(provider.deliver(job.failure(QUOTE)))
    return await hold(provider, job)


ANSWERS = {
    "transcribed": (transcribe, "SELECT count(body) FROM analyses"),
    "failed": (fail_later, "SELECT status = 'failed' FROM transcriptions"),
    "bad audio": (refuse(400, "invalid_audio", QUOTE), "SELECT count(fault) FROM attempts"),
    "bad account": (refuse(401, "invalid_api_key", QUOTE), "SELECT count(*) FROM dead_letters"),
    "unavailable": (refuse(503, "unavailable", QUOTE), "SELECT count(*) FROM dead_letters"),
    "limited": (refuse(429, "system_busy", QUOTE), "SELECT count(error_at) FROM providers"),
    "unknown": (refuse(504, "timeout", QUOTE), "SELECT count(unknown_at) FROM attempts"),
}


@pytest.mark.parametrize(("answer", "is_noted"), ANSWERS.values(), ids=ANSWERS)
async def test_nothing_is_left_of_what_the_provider_said(recording, provider, answer, is_noted):
    provider.default = answer
    await recording.request()
    await until(lambda: recording.stack.value(is_noted))

    await recording.delete()

    assert await recording.is_gone()


@pytest.mark.parametrize("name", ["transcribed", "bad account", "limited", "unknown"])
async def test_nothing_is_kept_of_an_answer_that_comes_after_the_deletion(
    recording, provider, name
):
    async def deleted_meanwhile(provider, job):
        await recording.delete()
        return await ANSWERS[name][0](provider, job)

    provider.default = deleted_meanwhile
    await recording.request()

    noted = "SELECT state NOT IN ('prepared', 'sending') FROM attempts"
    await until(lambda: provider.submits and recording.stack.value(noted))
    if name == "transcribed":
        await until(lambda: provider.deleted)
        await recording.stack.verdicts(1)
    assert await recording.is_gone()


@on_kafka
async def test_nothing_is_left_in_messages_that_wait_for_the_broker(recording, provider):
    async def without_a_relay(provider, job):
        await recording.stack.stop("relay")
        return await ANSWERS["bad account"][0](provider, job)

    provider.default = without_a_relay
    await recording.stack.reaches(await recording.request(), "failed")
    assert {"outbox.value", "outbox.headers"} <= await crumbs(recording.stack)

    await recording.delete()

    assert await recording.is_gone()


async def test_nothing_is_left_of_a_webhook_that_was_rejected_or_never_judged(
    recording, provider, monkeypatch
):
    provider.default = hold
    await recording.request()
    job = await recording.stack.job()
    await provider.deliver(job.webhook(webhook_metadata=None), secret="another-secret")
    await recording.stack.verdicts(1)
    monkeypatch.setattr(verification, "read", None)
    await provider.deliver(job.webhook())
    await until(lambda: recording.stack.value("SELECT count(*) FROM dead_letters"))

    await recording.delete()

    assert await recording.is_gone()
