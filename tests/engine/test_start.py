import aiohttp
import pytest

from earmark_core.errors import EarmarkError
from earmark_core.runtime.service import running
from earmark_core.settings import Settings
from earmark_engine.service import start
from tests.engine.harness import KEY, MODEL


def engine_in(folder, **changes):
    settings = {"data_dir": folder, "engine_api_key": KEY, "whisper_model": MODEL} | changes
    return running("engine", start, Settings(**settings))


async def test_it_does_not_start_without_a_key(tmp_path):
    with pytest.raises(EarmarkError, match="EARMARK_ENGINE_API_KEY"):
        async with engine_in(tmp_path, engine_api_key=None):
            pass


async def test_two_engines_do_not_share_a_folder(tmp_path):
    async with engine_in(tmp_path):
        with pytest.raises(EarmarkError, match="Another engine"):
            async with engine_in(tmp_path):
                pass


async def test_a_model_that_cannot_be_had_ends_the_service_with_the_cause(tmp_path):
    async with engine_in(tmp_path, whisper_model=str(tmp_path / "typo")) as service:
        await service.stopping.wait()
    assert "typo does not exist" in str(service.failure)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"webhook": "true"}, "EARMARK_ENGINE_WEBHOOK_URL"), ({}, "loopback address")],
)
async def test_by_default_it_has_no_webhook_and_fetches_nothing_private(
    tmp_path, peer, fields, cause
):
    form = {"model_id": "scribe_v2", "source_url": peer.url} | fields
    async with engine_in(tmp_path) as service:
        url = f"http://127.0.0.1:{service.port}/v1/speech-to-text"
        async with aiohttp.request("POST", url, data=form, headers={"xi-api-key": KEY}) as response:
            assert response.status == 400
            assert cause in (await response.json())["detail"]["message"]
