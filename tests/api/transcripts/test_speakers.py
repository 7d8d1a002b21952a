import gzip
import html
import json

import pytest
import srt
import webvtt

from earmark_api.openai import formats
from earmark_contracts.api.openai import OpenAIForm
from earmark_core.speech.stored_transcripts import unpack
from earmark_supervisor.analysis.measures import analyse
from tests.api.harness import transcript_of

NAMES = {"speaker_0": "Ana", "speaker_1": "Bo Ødegård"}


def conversation(*turns):
    transcript = transcript_of(" ".join(turns))
    speakers = [f"speaker_{n % 2}" for n, turn in enumerate(turns) for _ in turn.split()]
    for index, word in enumerate(transcript["words"]):
        word["speaker_id"] = speakers[index // 2]
    return transcript


TALK = conversation("Good morning. How are you?", "Fine, thanks.", "Good.")


async def finished(api, transcript=TALK):
    transcription = await api.user().transcription()
    await api.complete(transcription, transcript)
    return f"/v1/transcriptions/{transcription['id']}"


async def name(user, path, names, **params):
    return await user.request("PUT", f"{path}/speakers", json=names, params=params)


async def test_names_show_in_every_export_and_in_the_analysis(api, alice):
    path = await finished(api)
    analysis = analyse(unpack(gzip.compress(json.dumps(TALK).encode()))).model_dump_json()
    insert = "INSERT INTO analyses SELECT transcription_id, org_id, $1 FROM transcripts"
    await api.database.fetch(insert, analysis.encode())

    assert (await name(alice, path, NAMES)).json == NAMES

    async def text(format):
        return (await alice.get(f"{path}/transcript?format={format}")).text

    def speakers(items):
        return {item["speaker_id"]: item["speaker_name"] for item in items}

    named = TALK | {"speaker_names": NAMES}
    recording_id = (await alice.get(path))["recording_id"]
    rpc = f"/rpc/get_recording_transcript?profile_cue_recording_id={recording_id}"
    assert (await alice.get(f"{path}/speakers")).json == NAMES
    assert (await alice.get(f"{path}/transcript")).json == named
    assert (await alice.get(rpc))["transcript"] == named
    assert await text("text") == (
        "Ana: Good morning. How are you?\n\nBo Ødegård: Fine, thanks.\n\nAna: Good.\n"
    )
    cues = ["Ana: Good morning.", "How are you?", "Bo Ødegård: Fine, thanks.", "Ana: Good."]
    assert [cue.content for cue in srt.parse(await text("srt"))] == cues
    assert [cue.text for cue in webvtt.from_string(await text("vtt"))] == cues
    for passages in ("sentences", "paragraphs"):
        assert speakers((await alice.get(f"{path}/{passages}"))["items"]) == NAMES
    assert speakers((await alice.get(f"{path}/analysis"))["speakers"]) == NAMES
    assert (await alice.get(f"{path}/search?q=fine"))["items"][0]["speaker_name"] == "Bo Ødegård"
    (hit,) = (await alice.get("/v1/search?q=morning"))["items"]
    assert hit["matches"][0]["speaker_name"] == "Ana"
    stored = await api.value("SELECT body_gzip FROM transcripts")
    diarized = formats.body(stored, OpenAIForm(model="any", response_format="diarized_json"), 1, [])
    assert {each["speaker"] for each in json.loads(diarized)["segments"]} == {*NAMES.values()}


@pytest.mark.parametrize("repeats", [1, 400], ids=["short", "long"])
async def test_names_replace_the_earlier_ones_and_none_gives_the_transcript_back(
    api, alice, repeats
):
    talk = conversation(*["Good morning.", "Fine, thanks."] * repeats)
    path = await finished(api, talk)
    await name(alice, path, NAMES)

    await name(alice, path, {"speaker_1": " Cy "})
    text = (await alice.get(f"{path}/transcript?format=text")).text
    assert text.startswith("speaker_0: Good morning.\n\nCy: Fine")

    await name(alice, path, {})
    assert (await alice.get(f"{path}/transcript")).json == talk
    assert (await alice.get(f"{path}/speakers")).json == {}


@pytest.mark.parametrize(
    "odd",
    ["<b>A</b> &amp; {\\an8}", "00:00:01,000 --> 00:00:02,000", "Wolfe " * 15 + "x", "東" * 100],
)
async def test_a_name_stays_text_in_subtitles_and_within_their_width(api, alice, odd):
    path = await finished(api, conversation("Hello there."))
    await name(alice, path, {"speaker_0": odd})

    as_srt = (await alice.get(f"{path}/transcript?format=srt")).text
    as_vtt = (await alice.get(f"{path}/transcript?format=vtt")).text

    in_srt = [cue.content for cue in srt.parse(as_srt)]
    in_vtt = [html.unescape(cue.text) for cue in webvtt.from_string(as_vtt)]
    assert not any(markup in "".join(in_srt) for markup in ("<b>", "&amp;", "{\\", "-->"))
    assert [cue.replace("\u2060", "") for cue in in_srt] == in_vtt
    assert "".join("".join(in_vtt).split()) == "".join(f"{odd}: Hello there.".split())
    assert all(len(line) <= 42 for cue in in_vtt for line in cue.splitlines())


async def test_a_wrong_name_or_speaker_is_refused_and_changes_nothing(api, alice):
    path = await finished(api)
    await name(alice, path, NAMES)
    queued = f"/v1/transcriptions/{(await alice.transcription())['id']}"

    for wrong in ("", " ", "x" * 101, "a\n\nb", "a\x00", "\u202eAna", 7, None, ["Ana"]):
        assert (await name(alice, path, {"speaker_0": wrong})).is_problem(422, "invalid_request")
    unknown = await name(alice, path, {"speaker_0": "Cy", "speaker_7\x00": "Di"})
    assert (
        unknown.is_problem(422, "unknown_speaker") and "speaker_0, speaker_1" in unknown["detail"]
    )
    assert (await name(alice, path, ["Ana"])).status == 422
    assert (await name(alice, queued, NAMES)).is_problem(409, "not_completed")
    assert (await alice.get(f"{path}/speakers")).json == NAMES


async def test_names_are_erased_with_the_recording(api, alice):
    path = await finished(api)
    await name(alice, path, NAMES)

    await alice.delete(f"/v1/recordings/{(await alice.get(path))['recording_id']}")

    assert (await alice.get(f"{path}/speakers")).status == 404
    assert await api.value("SELECT count(*) FROM transcripts") == 0
