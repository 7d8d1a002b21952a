"""The same promises at each provider, judged by the jobs that its stand-in would bill."""

import asyncio

from aiohttp import web

from tests.support.waiting import until

SAID = "Hello from the stand-in."
# With no webhook and no list of jobs, nothing can tell Earmark what became of a lost answer.
CANNOT_RECOVER = ("speechkit", "openai")


def refusing(status):
    async def fault(pass_on):
        return web.Response(status=status)

    return fault


async def losing_the_answer(pass_on):
    await pass_on()
    return web.Response(status=504)


async def test_refusals_are_free_and_a_deleted_recording_is_erased_there(vendor):
    stack = await vendor.start()
    vendor.faults.extend(map(refusing, (429, 503)))

    id = await stack.request(language="en")

    done = await stack.reaches(id, "completed")
    path = f"/v1/transcriptions/{id}/transcript"
    transcript = await stack.json("GET", path)
    subtitles = await stack.call("GET", path, params={"format": "srt"})
    assert (done["provider"], done["attempts"], vendor.bill) == (vendor.name, 1, 1)
    assert "".join(word["text"] for word in transcript["words"]) == transcript["text"] == SAID
    assert (transcript["language_code"], transcript["words"][2]["start"]) == ("eng", 0.5)
    assert SAID in await subtitles.text()

    assert (await stack.call("DELETE", f"/v1/recordings/{done['recording_id']}")).ok
    await until(lambda: vendor.has_erased)


async def test_a_wrong_key_costs_nothing_is_dead_lettered_and_is_never_shown(vendor):
    stack = await vendor.start(**{vendor.key_setting: "the-wrong-key"})

    error = (await stack.reaches(await stack.request(), "failed"))["error"]

    assert f"{vendor.name} answered 401" in error["message"]
    assert "the-wrong-key" not in error["message"]
    assert (await stack.value("SELECT count(*) FROM dead_letters"), vendor.bill) == (1, 0)


async def test_a_slow_answer_is_waited_for_although_kickoff_is_told_to_stop(vendor):
    stack = await vendor.start(redrive_seconds=0.2)
    released = asyncio.Event()

    async def slowly(pass_on):
        answer = await pass_on()
        await released.wait()
        return answer

    vendor.faults.append(slowly)
    id = await stack.request()
    await until(lambda: vendor.bill)
    stopping = stack.services["kickoff"].stopping
    stopped = asyncio.create_task(stack.stop("kickoff"))
    await stopping.wait()
    await stack.start("kickoff", "-2")
    released.set()
    await stopped

    assert ((await stack.reaches(id, "completed"))["attempts"], vendor.bill) == (1, 1)


async def test_a_lost_answer_is_paid_for_again_only_where_it_cannot_be_recovered(vendor):
    stack = await vendor.start()
    vendor.faults.append(losing_the_answer)

    done = await stack.reaches(await stack.request(), "completed")

    assert done["attempts"] == vendor.bill == (2 if vendor.name in CANNOT_RECOVER else 1)


async def test_silence_past_the_timeout_buys_no_second_job_while_nobody_could_ask(vendor):
    stack = await vendor.start(result_timeout_seconds=1)
    await stack.stop("ingest")
    vendor.is_cut_off = True
    id = await stack.request()
    overdue = "SELECT now() > accepted_at + interval '1.5 s' FROM attempts WHERE number = 1"

    await until(lambda: stack.value(overdue))
    vendor.is_cut_off = False

    assert ((await stack.reaches(id, "completed"))["attempts"], vendor.bill) == (1, 1)
    assert vendor.calls_cut_off or vendor.name == "openai"
