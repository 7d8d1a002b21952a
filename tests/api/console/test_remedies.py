"""From "my transcript never came" to its cause and its remedy."""

import html
import re

from tests.api.console import scenes
from tests.api.console.visitors import Visitor
from tests.support.fake_elevenlabs import refuse
from tests.support.waiting import until


async def shows(visitor, id, words):
    async def is_there():
        text = await visitor.read(f"/transcriptions/{id}")
        return words in text and text

    return await until(is_there)


async def test_an_operator_finds_a_job_by_whatever_is_known_of_it(stack, operator, owner):
    id = await scenes.completed(stack, "Board Meeting 100%.wav", external_id="ticket-7")
    await scenes.completed(stack, "other.wav", stack.token("user-2", "org-2"))
    await scenes.recorded(stack, "forgotten.wav")

    for q in (id, (await stack.transcription(id))["recording_id"]):
        answer = await operator.get("/transcriptions", q=f" {q.upper()} ")
        assert answer.headers["Location"] == f"/console/transcriptions/{id}"
    for visitor, q in [
        (operator, "user-1"),
        (operator, "ticket-7"),
        (operator, "%"),
        (owner, "meet"),
    ]:
        text = await visitor.read("/transcriptions", q=q)
        assert "Board Meeting" in text and "other.wav" not in text
    assert ".wav" not in await operator.read("/transcriptions", q="user-1", status="failed")
    assert "no transcription was requested" in await operator.read("/transcriptions", q="forgot")

    for query in ({}, {"q": ".wav", "status": "completed"}):
        first = await operator.get("/transcriptions", limit=1, **query)
        older = html.unescape(re.search(r'rel="next" href="/console([^"]+)"', first.source)[1])
        assert "other.wav" in first.text and "Board" not in first.text
        assert "Board" in (text := await operator.read(older)) and "Older" not in text


async def test_bad_input_gets_a_page_that_names_it(stack, operator):
    for path, status, words in [
        ("/transcriptions?status=lost", 422, "status"),
        ("/transcriptions?cursor=!", 422, "cursor"),
        ("/transcriptions?q=%00%ff", 200, "No recording has"),
        ("/mentions?q=%00", 200, "not said"),
        ("/dead-letters?error=%00", 422, "control characters"),
        ("/overview?last=year", 422, "last"),
        ("/transcriptions/7", 404, "no such page"),
        ("/nowhere", 404, "no such page"),
        (f"/receipts/{'0' * 32}", 404, "no receipt"),
    ]:
        answer = await operator.get(path)
        assert answer.status == status and words in answer.text, path
    assert "Nothing is chosen" in (await operator.post("/dead-letters/discard")).text


async def test_a_failed_job_names_its_cause_and_offers_the_replay(stack, operator, owner):
    id = await scenes.dead_lettered(stack)
    assert "Replay" not in await shows(owner, id, "no credit left")
    assert "Replay See the dead letter" in await shows(operator, id, "no credit left")
    assert "Quota exceeded 1" in await operator.read("/overview")

    letter = await stack.value("SELECT id FROM dead_letters")
    answer = await operator.post("/dead-letters/replay", id=str(letter), back="//elsewhere.example")
    assert answer.headers["Location"] == "/console"
    await shows(operator, id, "Reopened by a replay")
    await stack.reaches(id, "completed")


async def test_a_bulk_replay_takes_only_what_its_preview_showed(stack, operator):
    first = await scenes.dead_lettered(stack)
    preview = await operator.get("/dead-letters/replay")
    fields = dict(re.findall(r'name="(until|topic|error)" value="([^"]+)"', preview.source))
    await scenes.dead_lettered(stack)

    await operator.post("/dead-letters/replay", **fields)
    await stack.reaches(first, "completed")
    assert await stack.column("SELECT state FROM dead_letters ORDER BY id") == [
        "replayed",
        "pending",
    ]


async def test_transcribing_again_keeps_the_owner_and_the_options(stack, operator):
    stack.provider.script.append(refuse(400, "invalid_audio", "It is noise."))
    recording = await scenes.recorded(stack)
    id = await stack.request(recording, language="de", priority=0, metadata={"ticket": 7})
    await shows(operator, id, "Transcribe again")

    answer = await operator.post(f"/recordings/{recording['id']}/transcribe")
    again = await stack.reaches(answer.headers["Location"].rpartition("/")[2], "completed")
    assert (again["priority"], again["metadata"]) == (0, {"ticket": 7})
    assert stack.provider.submits[-1].form["language_code"] == "de"
    assert "Transcribe again" not in await shows(operator, id, "Go to the newer transcription")

    await stack.call("DELETE", f"/v1/recordings/{recording['id']}")
    assert "was deleted on" in (await operator.get(f"/transcriptions/{id}")).text


async def test_a_waiting_job_says_what_it_waits_for(make_stack):
    stack = await make_stack(max_active_per_user=1)
    operator, owner = Visitor(stack, role="operator"), Visitor(stack)
    first, job = await scenes.held(stack)
    await scenes.requested(stack)
    third = await scenes.requested(stack)
    await shows(owner, first, "Being transcribed")
    assert "1 slot in use" in await shows(operator, third, "behind 1 job of the same user")
    await owner.post(f"/transcriptions/{third}/cancel")
    await stack.reaches(third, "cancelled")

    await scenes.rejected(stack, job)
    await shows(operator, first, "Its result may have been rejected")
    assert "no secret matches" in await operator.read("/receipts", verdict="rejected")
    await stack.stop("supervisor")
    await stack.database.fetch("UPDATE transcriptions SET due_at = now() - interval '5 min'")
    assert "log of supervisor" in await shows(operator, first, "Overdue")

    await stack.start("supervisor", elevenlabs_webhook_secret=["another-secret"])
    await operator.post("/receipts/reverify", verdict="rejected")
    await stack.reaches(first, "completed")


async def test_a_webhook_that_did_not_arrive_is_shown_and_retried(stack, owner, subscriber):
    subscription = await scenes.subscribed(stack, subscriber.url)
    id = await scenes.completed(stack)
    assert "503" in await shows(owner, id, "The webhook has not reached 127.0.0.1")
    assert "503" in await owner.read("/deliveries", status="pending")

    subscriber.status = 200
    delivery = await stack.value("SELECT id FROM webhook_deliveries")
    await owner.post(f"/subscriptions/{subscription['id']}/deliveries/{delivery}/retry")
    assert "has not reached" not in await shows(owner, id, "Delivered")
