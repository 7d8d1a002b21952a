"""`openai` against another Earmark, whose own provider is ElevenLabs' stand-in."""

import pytest

from tests.kickoff.openai.test_submitting import SIX_SECONDS, THREE_PHRASES
from tests.support.stores import scratch_database


@pytest.fixture
def second_database_url(postgres_url, template_database):
    with scratch_database(postgres_url, template_database) as url:
        yield url


async def test_one_earmark_transcribes_through_another(second_database_url, make_stack, provider):
    behind = await make_stack(
        ["ingest", "supervisor", "kickoff", "api"], database_url=second_database_url
    )
    front = await make_stack(
        ["supervisor", "kickoff", "api"],
        providers=["openai"],
        openai_base_url=f"{behind.url()}/v1",
        openai_api_key=behind.token(),
        openai_max_bytes=SIX_SECONDS,
    )

    id = await front.request(audio=THREE_PHRASES)

    assert (await front.reaches(id, "completed"))["warnings"] == []
    transcript = await front.json("GET", f"/v1/transcriptions/{id}/transcript")
    starts = [word["start"] for word in transcript["words"] if word["text"] == "Hello"]
    assert transcript["text"] == " ".join(["Hello from the stand-in."] * 3)
    assert starts == pytest.approx([0, 4.5, 9.5], abs=0.5)
    assert (transcript["language_code"], len(provider.accepted)) == ("eng", 3)
