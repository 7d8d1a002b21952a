import psutil
import pytest
import srt
import webvtt

from earmark_api.transcripts import search
from earmark_api.transcripts.routes import WORKERS
from tests.api.harness import transcript_of

SPEECH = "Good morning to you all. The café opens at nine."


@pytest.fixture
def transcribed(api, alice):
    async def transcribed(text, user=alice):
        transcription = await user.transcription()
        await api.complete(transcription, transcript_of(text))
        return transcription["id"]

    return transcribed


@pytest.fixture
async def path(transcribed):
    return f"/v1/transcriptions/{await transcribed(SPEECH)}"


async def test_json_is_served_as_stored_and_inflated_for_who_takes_no_gzip(alice, path):
    for accepted, encoding in {"br, gzip": "gzip", "identity": None, "gzip;q=0": None}.items():
        answer = await alice.get(f"{path}/transcript", headers={"Accept-Encoding": accepted})

        assert answer.json == transcript_of(SPEECH)
        assert answer.headers.get("Content-Encoding") == encoding


async def test_independent_parsers_read_the_subtitles_at_the_width_asked_for(alice, path):
    as_srt = await alice.get(f"{path}/transcript?format=srt&width=12")
    as_vtt = await alice.get(f"{path}/transcript?format=vtt")

    lines = [line for cue in srt.parse(as_srt.text) for line in cue.content.splitlines()]
    assert " ".join(lines) == SPEECH and max(map(len, lines)) <= 12
    assert " ".join(cue.text for cue in webvtt.from_string(as_vtt.text)).split() == SPEECH.split()
    assert as_vtt.headers["Content-Type"] == "text/vtt; charset=utf-8"


async def test_sentences_paragraphs_and_matches_have_their_times(alice, path):
    async def passages(route):
        items = (await alice.get(f"{path}/{route}"))["items"]
        return [(item["text"], item["start"], item["end"]) for item in items]

    assert await passages("sentences") == [
        ("Good morning to you all.", 0, 2.5),
        ("The café opens at nine.", 2.5, 5),
    ]
    assert await passages("paragraphs") == [(SPEECH, 0, 5)]
    assert await passages("search?q=CAFE opens") == [("café opens", 3, 4)]
    assert (await alice.get(f"{path}/search?q=?!")).is_problem(422, "invalid_request")


async def test_until_it_completes_each_form_is_a_409_that_says_why(api, alice):
    queued, failed = await alice.transcription(), await alice.transcription()
    await api.fail(failed, "Out of credit.")

    for route in ("transcript", "sentences", "paragraphs", "search?q=a", "analysis"):
        early = await alice.get(f"/v1/transcriptions/{queued['id']}/{route}")
        never = await alice.get(f"/v1/transcriptions/{failed['id']}/{route}")

        assert early.is_problem(409, "not_completed")
        assert never.is_problem(409, "transcription_failed") and "credit" in never["detail"]


async def test_the_analysis_is_served_once_it_is_computed(api, alice, path):
    await api.database.fetch(
        "INSERT INTO analyses SELECT transcription_id, org_id FROM transcripts"
    )
    assert (await alice.get(f"{path}/analysis")).is_problem(409, "analysis_pending")

    await api.database.fetch("UPDATE analyses SET body = $1", b'{"words_per_minute": 120}')

    assert (await alice.get(f"{path}/analysis")).json == {"words_per_minute": 120}


async def test_search_pages_through_the_callers_own_transcripts_with_the_phrase(
    api, alice, transcribed, monkeypatch
):
    monkeypatch.setattr(search, "_MOST_EXAMINED", 2)
    holding = [await transcribed(f"{'Well, ' * n}the red fox ran.") for n in range(3)]
    for _ in range(3):
        await transcribed("The fox is red.")
    await transcribed("A red fox.", api.user("bob"))
    await transcribed("A red fox.", api.user("alice", org="other"))

    found, params = [], {"q": "Red Fox", "limit": 1, "cursor": None}
    while True:
        page = await alice.get("/v1/search", params={k: v for k, v in params.items() if v})
        found += [(hit["transcription_id"], hit["matches"][0]["start"]) for hit in page["items"]]
        if not (cursor := page["next_cursor"]):
            break
        params["cursor"] = cursor

    assert found == [(holding[2], 1.5), (holding[1], 1), (holding[0], 0.5)]


async def test_search_finds_a_word_in_a_script_without_spaces(alice, transcribed):
    id = await transcribed("明日は東京に行きます。")

    (hit,) = (await alice.get("/v1/search", params={"q": "東京"}))["items"]

    assert (hit["transcription_id"], hit["matches"][0]["text"]) == (id, "東京")


async def test_a_long_transcript_goes_to_a_worker_that_is_reused_and_dismissed(
    api, alice, transcribed
):
    text = " ".join([SPEECH] * 300)
    path = f"/v1/transcriptions/{await transcribed(text)}"

    def workers():
        return [
            child
            for child in psutil.Process().children()
            if "earmark_api.transcripts.workers" in str(child.cmdline())
        ]

    assert (await alice.get(f"{path}/transcript?format=text")).text == text + "\n"
    assert len((await alice.get(f"{path}/search?q=nine"))["items"]) == 300
    assert len((await alice.get("/v1/search?q=nine"))["items"][0]["matches"]) == 10
    (worker,) = workers()
    await api.service.app[WORKERS].dismiss_idle(0)
    assert not worker.is_running()
