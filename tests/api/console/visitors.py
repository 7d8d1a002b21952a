"""Using the console over plain HTTP, as a browser with no script would."""

import html
import re
from dataclasses import dataclass

from earmark_api.console.visit import SESSION_COOKIE


@dataclass
class Answer:
    status: int
    headers: dict
    source: str

    @property
    def text(self):
        """What a reader sees."""
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.source)).split())


class Visitor:
    def __init__(self, stack, user="user-1", org="org-1", role="user"):
        self.stack = stack
        self.token = stack.token(user, org, role)

    async def send(self, method, path, headers=None, **request):
        cookie = {"Cookie": f"{SESSION_COOKIE}={self.token}"} if self.token else {}
        async with self.stack.http.request(
            method,
            f"{self.stack.url()}/console{path}",
            headers=cookie | (headers or {}),
            allow_redirects=False,
            **request,
        ) as response:
            return Answer(response.status, response.headers, await response.text())

    async def get(self, path, **query):
        return await self.send("GET", path, params=query)

    async def read(self, path, **query):
        answer = await self.get(path, **query)
        assert answer.status == 200, answer.text
        return answer.text

    async def csrf(self):
        return re.search(r'name="csrf" value="(\w+)"', (await self.get("/deliveries")).source)[1]

    async def post(self, path, headers=None, **fields):
        return await self.send("POST", path, headers, data={"csrf": await self.csrf()} | fields)


def stranger(stack):
    visitor = Visitor(stack)
    visitor.token = None
    return visitor
