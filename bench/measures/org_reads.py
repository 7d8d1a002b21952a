"""How long a service takes to list and search its whole org, and to read 30 days of its usage."""

import gzip
import json
import time
from datetime import UTC, datetime, timedelta

import jwt
from pydantic_core import from_json

from bench import keys
from bench.earmark_stack import Earmark
from bench.figures import Table, percentile
from bench.load import body_of, lean_session
from bench.rig import connected
from earmark_api.usage import ledger
from earmark_core.errors import EarmarkError
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
_REQUESTS = 15
_WORDS = [
    {"text": "ba", "type": "word", "start": 0, "end": 1},
    {"text": " ", "type": "spacing", "start": 1, "end": 1},
    {"text": "needle", "type": "word", "start": 1, "end": 2},
]


async def prepare(database_url: str) -> None:
    """Adds what these reads need to a database that is filled."""
    body = json.dumps({"text": "ba needle", "language_code": "eng", "words": _WORDS})
    async with connected(database_url) as database:
        await database.execute(sql.plant_words, gzip.compress(body.encode()))
        await database.execute(sql.enter_usage)
        while await database.fetchval(ledger.sql.roll_up, "{}", 100_000):
            pass
        await database.execute(sql.tidy)


async def compare(contenders: list[Earmark], rounds: int) -> Table:
    table = Table("Reading a whole org, median milliseconds")
    claims = {"sub": "backend", "org_id": keys.ORG, "role": "service"}
    headers = {"Authorization": f"Bearer {jwt.encode(claims, keys.JWT_SECRET, 'HS256')}"}
    paths = {
        "list": "transcriptions?limit=20",
        "search_common": "search?q=ba",
        "search_rare": "search?q=needle",
        "usage": f"usage?since={datetime.now(UTC).date() - timedelta(29)}",
    }
    async with lean_session() as http:

        async def milliseconds(url: str) -> float:
            began = time.monotonic()
            async with http.get(url, headers=headers) as response:
                body = await body_of(response, 200)
            taken = (time.monotonic() - began) * 1000
            if len(from_json(body)["items"]) < 20:
                raise EarmarkError(f"{url} gave less than a page.")
            return taken

        for _ in range(rounds):
            for name, path in paths.items():
                for contender in contenders:
                    url = f"{contender.api_urls[0]}/v1/{path}&scope=org"
                    taken = [await milliseconds(url) for _ in range(_REQUESTS)]
                    table.add(contender.name, **{name: percentile(taken, 50)})
    return table
