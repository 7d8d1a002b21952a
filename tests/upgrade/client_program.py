"""A program written against the release, which calls each method of its client once."""

import asyncio
import json
import sys
from pathlib import Path

from earmark import client
from earmark.client.admin import AdminClient
from earmark_contracts.api import admin_dead_letters as letters
from earmark_contracts.api import admin_receipts as receipts


async def transcribe(earmark, file):
    recording = await earmark.upload(file, external_id="from-the-client")
    id = (await earmark.request_transcription(recording.id, language="en", priority=70)).id
    assert (await earmark.wait(id)).status == "completed"
    assert (await earmark.transcription(id)).priority == 70
    assert [each.id for each in (await earmark.transcriptions(limit=1)).items] == [id]
    assert (await earmark.recordings(external_id="from-the-client")).items[0].id == recording.id
    assert (await earmark.history(id))[-1].to_status == "completed"
    assert "-->" in await earmark.export(id, "srt")
    assert await earmark.sentences(id)
    assert await earmark.paragraphs(id)
    assert await earmark.analysis(id)
    assert await earmark.find(id, "hello")
    assert (await earmark.search("hello")).items
    text = (await earmark.transcript(id)).text

    copy = await earmark.upload_url((await earmark.recording(recording.id)).audio_url)
    await earmark.delete_recording(copy.id)
    return text, [await refusal(earmark.recording(copy.id)), await refusal(earmark.cancel(id))]


async def refusal(call):
    try:
        await call
    except client.ApiError as error:
        return error.status


async def operate(admin):
    await admin.status()
    await admin.dead_letter_causes(letters.DeadLetterFilter())
    [letter] = (await admin.dead_letters(letters.DeadLettersQuery(state="replayed"))).items
    assert (await admin.dead_letter(letter.id)).error.code == "quota_exceeded"
    await admin.replay(letters.ReplayRequest(all=True, dry_run=True))
    await admin.discard(letters.DiscardRequest(all=True, dry_run=True))
    [receipt] = (await admin.receipts(receipts.ReceiptsQuery(verdict="rejected"))).items
    assert (await admin.receipt(receipt.id)).body
    assert (await admin.reverify(receipts.ReverifyRequest(ids=[receipt.id]))).count == 1


async def main(url, token, file):
    async with client.Client(url, token) as earmark:
        text, refusals = await transcribe(earmark, Path(file))
        await operate(AdminClient(earmark))
    return {"client": client.__file__, "text": text, "refusals": refusals}


if __name__ == "__main__":
    json.dump(asyncio.run(main(**json.load(sys.stdin))), sys.stdout)
