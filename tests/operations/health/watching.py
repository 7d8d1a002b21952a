"""Looking at a stack in each of the ways that an operator has."""

import json

from tests.api.console.visitors import Visitor
from tests.operations.harness import as_operator
from tests.operations.test_metrics import start_relay
from tests.support.waiting import until


class Watch:
    def __init__(self, stack, earmark, scrape):
        self.stack, self.earmark, self.scrape = stack, earmark, scrape
        self.console = Visitor(stack, "olga", "operations", "operator")

    @classmethod
    async def of(cls, stack, earmark):
        return cls(stack, earmark, await start_relay(stack))

    async def concerns(self, code=None, subject=None):
        found = (await as_operator(self.stack, "GET", "status"))["concerns"]
        return [
            it for it in found if code in (None, it["code"]) and subject in (None, it["subject"])
        ]

    async def sees(self, code, subject=None, *, stops_work, affects="user user-1 in org org-1"):
        """Waits until the API has the concern, and checks that all the others tell the same."""
        [concern] = await until(lambda: self.concerns(code, subject))
        assert (concern["stops_work"], concern["affects"]) == (stops_work, affects)
        assert concern["since"] and concern["cure"]
        result = await self.earmark.run("status", "--json")
        [check] = [it for it in json.loads(result.out)["checks"] if it["cure"] == concern["cure"]][
            :1
        ]
        assert (result.status, check["affects"]) == (int(stops_work), affects)
        page = await self.console.read("/overview")
        assert concern["message"] in page and f"It affects {affects}" in page
        labels = code, "critical" if stops_work else "warning", concern["subject"] or ""
        metrics = await self.scrape()
        assert metrics["earmark_concerns", *labels] >= 1
        assert metrics["earmark_concern_seconds", *labels] > 0
        return concern["message"]

    async def sees_all_well(self):
        async def is_well():
            return not await self.concerns()

        await until(is_well)
        assert "Nothing is held up" in await self.earmark.text("status")
        assert "All is well" in await self.console.read("/overview")
        metrics = await self.scrape()
        assert {value for key, value in metrics.items() if key[0] == "earmark_concerns"} == {0}

    async def age(self, table, *columns, minutes=20):
        """Waits until the first column is set in some row, and moves these times into the past."""
        earlier = ", ".join(f"{name} = {name} - interval '{minutes} min'" for name in columns)
        query = f"UPDATE {table} SET {earlier} WHERE {columns[0]} IS NOT NULL RETURNING true"
        await until(lambda: self.stack.value(query))

    async def wait_of(self, id, reason):
        """Waits until the API gives that reason, and checks `earmark show` and the console."""

        async def waiting():
            wait = (await self.stack.transcription(id))["waiting_for"]
            return wait and wait["reason"] == reason and wait

        wait = await until(waiting)
        self.earmark.set(
            EARMARK_URL=self.stack.url(), EARMARK_TOKEN=self.stack.token(role="operator")
        )
        for text in (
            await self.earmark.text("show", id),
            await self.console.read(f"/transcriptions/{id}"),
        ):
            assert wait["description"] + ", until" * bool(wait["until"]) in text
        return wait
