import uuid

import pytest

from earmark_live.captions import holder, lease
from tests.live.captions.stored import Stored
from tests.support.plans import rows_read

ENDED = """
INSERT INTO live_sessions (id, org_id, user_id, status, encoding, captions, final_pass)
SELECT gen_random_uuid(), 'org-1', 'user-1', 'ended', 'container', true, true
FROM generate_series(1, 3000)
"""
TOKEN = uuid.uuid4()
HOT = {
    "claim": lambda id: (holder.sql.claim, 15, 20),
    "renew": lambda id: (holder.sql.renew, [id], [TOKEN], 15),
    "chunks": lambda id: (lease.sql.chunks, id, TOKEN, 1500),
}


@pytest.mark.parametrize("name", HOT)
async def test_a_hot_query_reads_few_rows_of_many(make_stack, name):
    stack = await make_stack([])
    stored = await Stored.start(stack)
    await stored.send(bytes(3000), size=1)
    await stored.change("UPDATE live_sessions SET captions_lease = $2 WHERE id = $1", TOKEN)
    async with stack.database.session() as session:
        await session.execute(ENDED)
        assert await rows_read(session, *HOT[name](stored.id)) < 200
