"""The order in which orgs, users and priorities get free slots."""

import pytest

from tests.support.fake_elevenlabs import hold
from tests.support.waiting import until

ORDER = """
SELECT t.user_id FROM attempts JOIN transcriptions AS t ON t.id = transcription_id
ORDER BY attempts.created_at, attempts.id
"""


class Line:
    """One slot, which is taken until `served` lets the line move."""

    def __init__(self, stack):
        self.stack, self.length = stack, 0

    async def join(self, org, user, jobs=1, priority=50):
        for _ in range(jobs):
            await self.stack.request(priority=priority, token=self.stack.token(user, org))
        self.length += jobs

    async def served(self):
        """The users, one letter each, in the order in which their jobs got the slot."""
        stack = self.stack
        waiting = "SELECT count(*) = $1 FROM transcriptions WHERE waiting"
        await until(lambda: stack.value(waiting, self.length))
        await stack.provider.deliver(stack.provider.accepted[0].webhook())
        await until(lambda: len(stack.provider.accepted) > self.length)
        return "".join((await stack.column(ORDER))[1:])


@pytest.fixture
async def line(make_stack, provider):
    stack = await make_stack(provider_concurrency=1)
    provider.script.append(hold)
    await stack.request(token=stack.token("a", "flood"))
    await stack.job()
    return Line(stack)


async def test_orgs_take_turns_whatever_their_priorities_and_users(line):
    for user in "abc":
        await line.join("flood", user, 2, priority=100)
    await line.join("quiet", "Q", 2, priority=0)

    assert await line.served() == "QbQcabca"


async def test_within_an_org_priority_goes_first_and_equal_users_take_turns(line):
    await line.join("acme", "l", priority=10)
    await line.join("acme", "x", 3)
    await line.join("acme", "y", 2)
    await line.join("acme", "h", 2, priority=90)

    assert await line.served() == "hhxyxyxl"


async def test_an_overdue_job_takes_one_turn_in_five_from_higher_priorities(line):
    await line.join("acme", "l", 2, priority=0)
    await line.stack.value("UPDATE transcriptions SET created_at = now() - interval '11 minutes'")
    await line.join("acme", "h", 9, priority=100)

    assert await line.served() == "hhhhlhhhhlh"


async def test_slots_that_come_free_together_are_dealt_in_rounds_within_the_cap(
    make_stack, provider
):
    stack = await make_stack(provider_concurrency=1)
    provider.default = hold
    line = Line(stack)
    await line.join("other", "z")
    await stack.job()
    for org, user in [("flood", "a"), ("flood", "b"), ("flood", "c"), ("quiet", "Q")]:
        await line.join(org, user, 3)
    await until(lambda: stack.value("SELECT count(*) = 12 FROM transcriptions WHERE waiting"))

    await stack.stop("supervisor")
    await stack.start("supervisor", provider_concurrency=7, max_active_per_user=2)

    await stack.job(7)
    assert "".join(sorted(await stack.column(ORDER))) == "QQaabcz"
