"""Work in the states that the console shows."""

from tests.support.fake_elevenlabs import hold, refuse
from tests.support.stack import silent_wav
from tests.support.waiting import until


async def recorded(stack, filename="talk.wav", token=None, seconds=0.2, **labels):
    params = {"filename": filename} | labels
    audio = silent_wav(seconds)
    return await stack.json("POST", "/v1/recordings", data=audio, params=params, token=token)


async def requested(stack, filename="talk.wav", token=None, **labels):
    return await stack.request(await recorded(stack, filename, token, **labels), token=token)


async def completed(stack, filename="talk.wav", token=None, **labels):
    id = await requested(stack, filename, token, **labels)
    await stack.reaches(id, "completed", token)
    return id


async def held(stack, filename="held.wav"):
    """One that the provider has taken and says no more of, with the provider's job."""
    stack.provider.script.append(hold)
    number = len(stack.provider.accepted) + 1
    return await requested(stack, filename), await stack.job(number)


async def dead_lettered(stack, filename="broke.wav", message="The account has no credit left."):
    stack.provider.script.append(refuse(401, "quota_exceeded", message))
    id = await requested(stack, filename)
    await stack.reaches(id, "failed")
    # The provider is paused after such a fault, and no test is to wait for that.
    await stack.database.fetch("UPDATE providers SET paused_until = NULL, down_until = NULL")
    return id


async def rejected(stack, job):
    await stack.provider.deliver(job.webhook(), secret="another-secret")
    return await until(lambda: stack.value("SELECT id FROM receipts WHERE verdict = 'rejected'"))


async def subscribed(stack, url):
    return await stack.json("POST", "/v1/webhook-subscriptions", json={"url": url})
