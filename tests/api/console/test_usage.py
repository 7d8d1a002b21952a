"""The page of usage."""

from tests.api.console.visitors import Visitor

ENTRIES = """
INSERT INTO usage_entries (org_id, user_id, day, provider, audio_seconds, attempts)
VALUES ('org-1', 'user-1', '2026-01-05', 'elevenlabs', 7200, 1),
       ('org-1', '<i>bob</i>', '2026-01-06', 'local', 3600, 1)
"""


async def test_each_role_sees_the_usage_that_is_its_to_see(make_stack):
    stack = await make_stack(["api"], prices="elevenlabs:0.22")
    await stack.database.fetch(ENTRIES)

    async def seen_by(*who):
        return await Visitor(stack, *who).read("/usage", month="2026-01", org="org-1")

    own = await seen_by("user-1", "org-1", "user")
    assert ("2026-01-05: 2.0 h, at a cost of 0.44" in own, "bob" in own) == (True, False)
    for who in [("backend", "org-1", "service"), ("olga", "operations", "operator")]:
        assert "<i>bob</i>" in await seen_by(*who)
    assert "Nothing in January 2026" in await seen_by("backend", "org-2", "service")
