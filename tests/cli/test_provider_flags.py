import pytest

from earmark.batch.job import Job
from earmark.batch.provider_flags import provider_choice
from earmark.batch.sources import find_sources
from earmark.client import Client
from earmark.sample import SAMPLE_PATH
from earmark_core.errors import EarmarkError


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ((None, "scribe_v3", None), "model needs provider"),
        ((None, None, "redact"), "--provider-options takes JSON"),
        ((None, None, '{"openai": {"seed": 1}}'), "provider_options.openai: 'seed' is not one of"),
    ],
)
def test_a_mistake_is_named_before_anything_is_uploaded(flags, reason):
    with pytest.raises(EarmarkError, match=reason):
        provider_choice(*flags)


async def test_the_choice_reaches_the_provider_and_is_paid_for_once(stack, provider, tmp_path):
    redacted = provider_choice(
        "elevenlabs", "scribe_v3", '{"elevenlabs": {"entity_redaction": ["pii"]}}'
    )
    [source] = find_sources([str(SAMPLE_PATH)])

    async with Client(stack.url(), stack.token()) as client:
        for choice in (provider_choice(None, None, None), redacted, redacted):
            await Job(source, tmp_path / "out.txt", "text", choice).run(client)

    asked = [(job.form["model_id"], job.form.get("entity_redaction")) for job in provider.accepted]
    assert asked == [("scribe_v2", None), ("scribe_v3", '["pii"]')]
