"""What must hold once today's code has the release's data folder."""

import asyncio
from pathlib import Path

import pytest

from tests.support.stack import silent_wav
from tests.support.waiting import until
from tests.upgrade import breaks, client_program
from tests.upgrade.scenes import SCENES

VIEWS = ["transcript", *(f"transcript?format={name}" for name in ("text", "srt", "vtt"))]
VIEWS += ["sentences", "paragraphs", "analysis", "search?q=job"]
_UNCONFIRMED = ("unknown", "failed", "abandoned")


async def read_everything(installation, jobs):
    """By path, each answer that the API has about what is stored."""
    paths = ["/v1/search?q=job"]
    for scene in filter(lambda scene: scene.left, SCENES):
        path = jobs[scene.name].path
        paths.append(f"{path}/history")
        paths += [f"{path}/{view}" for view in VIEWS if scene.left == "completed"]
    for kind in ("recordings", "transcriptions", "admin/receipts", "admin/dead-letters"):
        paths.append(listing := f"/v1/{kind}?limit=100")
        paths += [f"/v1/{kind}/{each['id']}" for each in await installation.items(listing)]
    paths.append(listing := "/v1/webhook-subscriptions")
    for subscription in await installation.items(listing):
        paths.append(f"{listing}/{subscription['id']}/deliveries?limit=100")
    answers = {path: await installation.call("GET", path) for path in paths}
    for answer in filter(lambda answer: isinstance(answer, dict), answers.values()):
        for each in answer.get("items", [answer]):
            each.pop("audio_url", None)  # It is signed anew for each answer.
    return answers


async def audio_url_of(installation, job):
    return (await installation.call("GET", f"/v1/recordings/{job.recording_id}"))["audio_url"]


async def what_was_stored(new, jobs, stored):
    assert list(breaks.in_answer(stored, await read_everything(new, jobs))) == []
    # Only the stored idempotency key keeps this request from making a new transcription.
    assert (await jobs["bad-audio"].ask())["id"] == jobs["bad-audio"].id
    states = "SELECT state FROM attempts WHERE transcription_id = $1 ORDER BY number"
    for scene in SCENES:
        job = jobs[scene.name]
        assert await new.column(states, job.id) == scene.states, scene.name
        if scene.left:
            is_billed = (job.bills and state in _UNCONFIRMED for state in scene.states)
            counted = (await new.call("GET", job.path))["unconfirmed_attempts"]
            assert counted == sum(map(bool, is_billed)), scene.name


async def the_endings(new, jobs, scenes):
    async def unexpected():
        listed = await new.items("/v1/transcriptions?limit=100")
        statuses = {each["id"]: each["status"] for each in listed}
        found = ((scene, statuses.get(jobs[scene.name].id)) for scene in scenes)
        return {scene.name: status for scene, status in found if status != scene.ends}

    async def all_have_ended():
        return not await unexpected()

    try:
        await until(all_have_ended, 120)
    except AssertionError:
        pytest.fail(f"These did not end as they should: {await unexpected()}")
    for job in (jobs[scene.name] for scene in scenes if scene.ends == "completed"):
        assert (await new.call("GET", f"{job.path}/transcript"))["text"] == job.text


async def the_deliveries(new, jobs, endpoint, subscription, stored):
    path = f"/v1/webhook-subscriptions/{subscription['id']}/deliveries?limit=100"
    endings = {(jobs[each.name].id, each.ends) for each in SCENES if each.ends}

    async def all_are_sent():
        heard = [each.json["data"] for each in endpoint.received]
        statuses = {each["status"] for each in await new.items(path)}
        return endings <= {(it["id"], it["status"]) for it in heard} and statuses == {"succeeded"}

    await until(all_are_sent, 60)
    for delivery in stored[path]["items"]:
        tries = sum(each.id == delivery["id"] for each in endpoint.received)
        assert tries == len(delivery["tries"]) + (delivery["status"] == "pending")
    for received in endpoint.received:
        assert received.is_signed_with(subscription["secret"])
        assert received.headers["X-Team"] == "blue"


async def the_released_client(release, new, folder):
    (file := folder / "talk.wav").write_bytes(silent_wav())
    given = {"url": new.url, "token": new.token, "file": str(file)}

    seen = await asyncio.to_thread(release.run, client_program, given)

    assert Path(seen["client"]).is_relative_to(release.folder)
    assert (seen["text"], seen["refusals"]) == ("Hello from the stand-in.", [404, 409])
