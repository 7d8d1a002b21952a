"""One transcription across the upgrade, and the things that can be done to it."""

import asyncio

from tests.support.audio import tone, video
from tests.support.fake_elevenlabs import hold, refuse, transcript_of
from tests.support.stack import silent_wav
from tests.support.waiting import until
from tests.upgrade.release import sql


async def take_and_time_out(provider, job):
    provider.accepted.append(job)
    return await refuse(504)(provider, job)


async def take_and_hang(provider, job):
    provider.accepted.append(job)
    await asyncio.Event().wait()


class Job:
    """The provider knows it by its one key term, and answers with a text that is its own."""

    def __init__(self, name, provider, installation):
        self.name = name
        self.text = f"This is the job called {name}."
        self.provider = provider
        self.installation = installation
        self.answers = []
        """The provider's answers to its next submits. After those it is transcribed."""

    @property
    def path(self):
        return f"/v1/transcriptions/{self.id}"

    @property
    def bills(self):
        return [each for each in self.provider.accepted if each.keyterms == [self.name]]

    async def answer(self, submit, default):
        submit.transcript = transcript_of(self.text)
        return await (self.answers.pop(0) if self.answers else default)(self.provider, submit)

    async def attempts(self):
        return await self.installation.column(sql.attempts, self.id)

    async def status(self):
        return (await self.installation.call("GET", self.path))["status"]

    async def ask(self):
        body = {
            "recording_id": self.recording_id,
            "keyterms": [self.name],
            "metadata": {"name": self.name, "note": "Привет, 世界"},
        }
        headers = {"Idempotency-Key": self.name}
        return await self.installation.call("POST", "/v1/transcriptions", headers, json=body)


def request(*answers, is_video=False):
    async def step(job):
        job.answers = list(answers)
        job.audio = video(tone(1)) if is_video else silent_wav()
        path = f"/v1/recordings?external_id={job.name}"
        job.recording_id = (await job.installation.call("POST", path, data=job.audio))["id"]
        job.id = (await job.ask())["id"]

    return step


def attempts_become(*conditions):
    async def step(job):
        async def reached():
            return await job.attempts() == list(conditions)

        try:
            await until(reached, 60)
        except AssertionError:
            raise AssertionError(f"{job.name}: {await job.attempts()}, not {conditions}") from None

    return step


async def request_and_hold(job):
    await request(hold)(job)
    await attempts_become("accepted")(job)


async def provider_has_it(job):
    await until(lambda: job.bills, 60)


async def waits_for_a_slot(job):
    await until(lambda: job.installation.database.fetchval(sql.waits_for_a_slot, job.id), 60)


async def end_the_pause(job):
    """A refusal pauses the provider, which would hold up the next job."""
    await job.installation.database.execute(sql.end_the_pause)


async def run_out_of_time(job):
    await job.installation.database.execute(sql.run_out_of_time, job.id)


async def send_result(job):
    assert await job.provider.deliver(job.bills[-1].webhook()) == 200


async def send_forged_result(job):
    assert await job.provider.deliver(job.bills[-1].webhook(), secret="another") == 200


async def send_failure(job):
    assert await job.provider.deliver(job.bills[-1].failure("A worker crashed.")) == 200


async def allow_polling(job):
    job.bills[-1].can_be_fetched = True


async def cancel(job):
    await job.installation.call("POST", f"{job.path}/cancel")


async def delete(job):
    await job.installation.call("DELETE", f"/v1/recordings/{job.recording_id}")


async def is_erased_at_the_provider(job):
    await until(lambda: job.bills[-1].id in job.provider.deleted, 60)


async def replay(job):
    chosen = {"transcription_id": job.id}
    await job.installation.call("POST", "/v1/admin/dead-letters/replay", json=chosen)


async def is_sent_to_extraction(job):
    await until(lambda: job.installation.database.fetchval(sql.is_sent_to_extraction, job.id), 60)
