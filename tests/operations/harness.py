import asyncio
import json
from typing import NamedTuple

import pytest

from earmark.__main__ import main
from earmark_core.postgres import outbox
from tests.support.fake_elevenlabs import refuse
from tests.support.waiting import until

OUT_OF_CREDIT = refuse(401, "quota_exceeded", "You have 0 credits remaining.")


class Result(NamedTuple):
    status: int
    out: str
    err: str


class Command:
    """Runs the command's own `main`, and spares each call a second of imports."""

    def __init__(self, monkeypatch, capsys, data_dir):
        self._monkeypatch, self._capsys, self.data_dir = monkeypatch, capsys, data_dir
        self.set(EARMARK_DATA_DIR=data_dir)

    def set(self, **variables):
        for name, value in variables.items():
            self._monkeypatch.setenv(name, str(value))

    async def run(self, *arguments):
        def exit_status():
            with pytest.raises(SystemExit) as exit:
                main()
            return exit.value.code or 0

        self._monkeypatch.setattr("sys.argv", ["earmark", *map(str, arguments)])
        self._capsys.readouterr()
        return Result(await asyncio.to_thread(exit_status), *self._capsys.readouterr())

    async def text(self, *arguments):
        result = await self.run(*arguments)
        assert result.status == 0, result
        return result.out

    async def json(self, *arguments):
        return json.loads(await self.text(*arguments, "--json"))


async def fail_for_credit(stack, recording=None):
    stack.provider.script.append(OUT_OF_CREDIT)
    id = await stack.request(recording)
    await stack.reaches(id, "failed")
    return id


async def dead_letter_garbage(stack, value, topic="provider-receipts", key=b"key"):
    """Returns the dead letter's id."""
    async with stack.database.session() as session:
        await outbox.send(session, [outbox.Outgoing(topic, key, value, {})])
    query = "SELECT id::text FROM dead_letters WHERE value IS NOT DISTINCT FROM $1"
    return await until(lambda: stack.value(query, value))


async def as_operator(stack, method, path, **request):
    token = stack.token("olga", role="operator")
    return await stack.json(method, f"/v1/admin/{path}", token=token, **request)
