"""The client's side of `/ws`."""

from aiohttp import WSMsgType

from tests.support.waiting import until

PATIENCE_SECONDS = 30


def connect(stack, token=None, api="api", options=None, **query):
    params = {"token": token or stack.token()} | query
    return stack.http.ws_connect(f"{stack.url(api)}/ws", params=params, **options or {})


async def frames(socket, count):
    return [await socket.receive_json(timeout=PATIENCE_SECONDS) for _ in range(count)]


async def until_closed(socket):
    """The messages that came before the close, and its code."""
    messages = []
    while (message := await socket.receive(PATIENCE_SECONDS)).type is not WSMsgType.CLOSE:
        assert message.type in (WSMsgType.TEXT, WSMsgType.PING), message
        messages.append(message)
    return messages, message.data


async def placed(stack):
    """Waits until every event is in the feed."""
    await until(lambda: stack.value("SELECT count(*) = count(position) FROM events"))
