"""Postgres allows just the moves that the state machine does."""

from itertools import permutations

import asyncpg

from earmark_core.attempts.machine import MOVES, State


async def test_postgres_and_the_machine_agree_on_every_move(make_stack):
    stack = await make_stack(["api"])
    id, allowed = await stack.request(), {state: set() for state in State}
    insert = (
        "INSERT INTO attempts (id, transcription_id, number, provider, timeout_seconds, state)"
        " VALUES (gen_random_uuid(), $1, $2, 'local', 1, $3)"
    )

    for number, (before, after) in enumerate(permutations(State, 2)):
        await stack.value(insert, id, number, before)
        try:
            await stack.value("UPDATE attempts SET state = $2 WHERE number = $1", number, after)
        except asyncpg.CheckViolationError as error:
            assert f"cannot go from {before} to {after}" in str(error)
        else:
            allowed[before].add(after)

    assert allowed == MOVES
