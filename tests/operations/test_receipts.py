import gzip
import json
import re
import time

from tests.operations.harness import as_operator
from tests.support.fake_elevenlabs import WEBHOOK_SECRET, hold, signed

HEADER = "ElevenLabs-Signature"


async def test_each_failed_signature_has_its_reason_and_no_signature_is_shown(stack, operator):
    body, now = b'{"type": "other"}', time.time()
    valid = signed(body)[HEADER].partition(",")[2]
    reasons = {
        "no signature header": {},
        r"the header has no timestamp \(t\)": {HEADER: valid},
        r"the header's timestamp \(t\) is not a number": {HEADER: f"t={valid}"},
        r"the header has no signature \(v0\)": {HEADER: f"t=1,v1={valid[3:]}"},
        "no secret matches": signed(body, "another secret"),
        r"stale by 6\d\d s": signed(body, at=now - 2400),
        r"early by [56]\d\d s": signed(body, at=now + 2400),
    }
    for headers in reasons.values():
        await stack.provider.deliver(body, headers=headers)
    await stack.provider.deliver(body)
    await stack.verdicts(len(reasons) + 1)

    rejected = await operator.json("receipts", "list", "--verdict", "rejected")
    [ignored] = await operator.json("receipts", "list", "--verdict", "ignored")

    for reason, receipt in zip([*reasons, "its type"], [*rejected[::-1], ignored], strict=True):
        shown = await operator.text("receipts", "inspect", receipt["id"])
        assert re.search(f"{receipt['verdict']}: {reason}", shown)
        assert ("Advice" in shown) == (receipt is not ignored)
        shown += json.dumps(await operator.json("receipts", "inspect", receipt["id"]))
        assert WEBHOOK_SECRET not in shown
        assert not re.search("[0-9a-f]{20}", shown)


async def test_a_result_rejected_under_a_wrong_secret_completes_once_it_is_corrected(
    stack, operator
):
    stack.provider.default = hold
    id = await stack.request()
    job = await stack.job()
    await stack.provider.deliver(job.webhook(), secret="the new secret")
    await stack.provider.deliver(job.webhook(), secret="a forger's guess")
    await stack.verdicts(2)
    assert (await operator.json("receipts", "reverify", "--all"))["verdicts"] == {"rejected": 2}

    await stack.stop("supervisor")
    await stack.start("supervisor", elevenlabs_webhook_secret=["the new secret"])
    real, forged = (await operator.text("receipts", "reverify", "--all")).splitlines()[1:]

    assert real.endswith("verified")
    assert forged.endswith("rejected: no secret matches")
    assert (await stack.transcription(id))["status"] == "completed"
    again = await operator.json("receipts", "reverify", real.split()[0])
    assert (again["count"], again["verdicts"]) == (0, {"verified": 1})
    assert len(stack.provider.accepted) == 1


async def test_reverify_says_when_no_supervisor_answers_and_the_receipt_is_judged_later(
    stack, earmark, database_url
):
    earmark.set(EARMARK_DATABASE_URL=database_url)
    await stack.provider.deliver({"type": "other"}, secret="the new secret")
    await stack.verdicts(1)
    await stack.stop("supervisor")

    unchosen = await earmark.run("receipts", "reverify")
    unanswered = await earmark.run("receipts", "reverify", "--all", "--wait", 0.1)

    assert (unchosen.status, unanswered.status) == (2, 1)
    assert "Nothing is chosen" in unchosen.err
    assert "yet to judge 1 receipt" in unanswered.err
    assert len(await earmark.json("receipts", "list", "--verdict", "pending")) == 1
    await stack.start("supervisor", elevenlabs_webhook_secret=["the new secret"])
    assert await stack.verdicts(1) == ["ignored"]


async def test_a_body_is_shown_inflated_escaped_cut_short_and_without_signatures(stack):
    plain = b"\x00\x1b\xfe v0=" + b"ab" * 32 + b" https://x.example/a?sig=hush " + b"z" * 10**6
    await stack.provider.deliver(gzip.compress(plain), headers={"Content-Encoding": "gzip"})
    [receipt] = (await as_operator(stack, "GET", "receipts"))["items"]

    body = (await as_operator(stack, "GET", f"receipts/{receipt['id']}"))["body"]

    assert body["text"].startswith(r"\x00\x1b\xfe v0=(hidden) https://x.example/a zzz")
    assert body["truncated"]
    assert len(body["text"]) < 2100
