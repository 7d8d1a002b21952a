"""`earmark doctor` on the providers whose keys it tests by reading a list."""

import pytest

from earmark.doctor.providers import check_providers
from earmark_core.settings import Settings
from tests.support.fake_assemblyai import FakeAssemblyAi
from tests.support.fake_openai import FakeOpenAi

HOOK = "https://earmark.example/hook"


@pytest.mark.parametrize(
    ("name", "changes", "outcome", "detail"),
    [
        ("openai", {}, "ok", "takes the key, and has whisper-1"),
        ("openai", {"api_key": "wrong"}, "failed", "refuses the key"),
        ("openai", {"model": "absent"}, "warning", "does not list absent"),
        ("openai", {"base_url": "no-url"}, "failed", "no http:// or https:// URL"),
        ("assemblyai", {}, "ok", "takes the key"),
        ("assemblyai", {"api_key": "wrong"}, "failed", "refuses the key"),
        ("assemblyai", {"api_key": None}, "failed", "ASSEMBLYAI_API_KEY is not set"),
        ("assemblyai", {"webhook_url": HOOK}, "failed", "ASSEMBLYAI_WEBHOOK_SECRET is not set"),
        ("assemblyai", {"webhook_url": HOOK, "webhook_secret": "s"}, "warning", "does not end in"),
    ],
)
async def test_each_fault_is_named_and_no_job_is_submitted(name, changes, outcome, detail):
    async with {"openai": FakeOpenAi, "assemblyai": FakeAssemblyAi}[name]().running() as stand_in:
        changed = {f"{name}_{field}": value for field, value in changes.items()}
        *_, last = await check_providers(Settings(**stand_in.settings | changed, providers=[name]))

    assert last.outcome == outcome and detail in last.detail
    assert stand_in.accepted == []
