from earmark_core.settings import Settings
from earmark_core.settings.loading import variable_name
from earmark_core.settings.reference import page
from tests.deployment.compose import ROOT


def test_the_settings_page_is_up_to_date():
    cure = "Run: python -m earmark_core.settings.reference > docs/settings.md"
    assert (ROOT / "docs/settings.md").read_text() == page(), cure


def test_every_setting_is_on_the_page_once_and_explained():
    text = page()
    for name, field in Settings.model_fields.items():
        assert text.count(f"\n| `{variable_name(name)}` |") == 1
        assert field.description, f"{name} has no docstring"


def test_a_default_is_written_as_it_would_be_set():
    text = page()

    assert "| `EARMARK_WEBHOOK_RETRY_SCHEDULE` | `5,60,300," in text
    assert "| `EARMARK_REQUIRE_IDEMPOTENCY_KEY` | `false` |" in text
    assert "One of `kafka`, `postgres`." in text
    assert "| `EARMARK_DATA_DIR` | `earmark` in the platform's user data folder |" in text
