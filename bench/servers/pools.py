"""Connections to Postgres for the servers that Earmark is compared with."""

import asyncpg


async def lean_pool(database_url: str, size: int) -> "asyncpg.Pool[asyncpg.Record]":
    """Spares them the round trip with which asyncpg resets a connection after each use."""

    async def leave_as_it_is(_: object) -> None:
        pass

    return await asyncpg.create_pool(
        database_url, min_size=size, max_size=size, reset=leave_as_it_is
    )
