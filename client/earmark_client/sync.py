"""`Client`'s methods, for code without `asyncio`."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator
from contextlib import ExitStack
from copy import copy
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from earmark_client.background import background_loop, run_on
from earmark_client.client import Client
from earmark_contracts.api.live_sessions import LiveSession
from earmark_contracts.api.pages import Page

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _blocking(
    method: Callable[Concatenate[Client, Arguments], Coroutine[Any, Any, Result]],
) -> Callable[Concatenate["SyncClient", Arguments], Result]:
    @wraps(method)
    def call(self: "SyncClient", /, *args: Arguments.args, **named: Arguments.kwargs) -> Result:
        return self._run(lambda client: method(client, *args, **named))

    return call


class SyncClient:
    """Threads may share it. Within `with`, calls share their connections."""

    def __init__(self, url: str, token: str, *, retries: int = 5) -> None:
        self._client = Client(url, token, retries=retries)
        self._loop: asyncio.AbstractEventLoop | None = None
        self.url = self._client.url

    def __enter__(self) -> Self:
        with ExitStack() as opened:
            loop = opened.enter_context(background_loop())
            run_on(loop, self._client.__aenter__())
            opened.callback(lambda: run_on(loop, self._client.__aexit__()))
            self._loop, self._opened = loop, opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def for_user(self, user_id: str) -> Self:
        """For a service token: a client that acts for that user, on this one's connections."""
        acting = copy(self)
        acting._client = self._client.for_user(user_id)
        return acting

    def each(
        self,
        listing: Callable[Arguments, Page[Result]],
        /,
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Iterator[Result]:
        """The items of all pages, as in `client.each(client.search, "budget")`."""
        while True:
            page = listing(*arguments, **named)
            yield from page.items
            if not page.next_cursor:
                return
            named["cursor"] = page.next_cursor

    def record(self, audio: Iterable[bytes], **options: Any) -> LiveSession:
        """As `Client.record`. `audio` is read, and the callbacks are called, on other threads."""

        async def pieces() -> AsyncIterator[bytes]:
            source = iter(audio)
            while (piece := await asyncio.to_thread(next, source, None)) is not None:
                yield piece

        return self._run(lambda client: client.record(pieces(), **options))

    def _run(self, work: Callable[[Client], Coroutine[Any, Any, Result]]) -> Result:
        if self._loop and not self._loop.is_closed():
            return run_on(self._loop, work(self._client))
        # Nothing outlives the call, so a client that was made before a fork works after it.
        own = copy(self)
        own._client = copy(self._client)
        with own:
            return own._run(work)

    transcribe = _blocking(Client.transcribe)
    upload = _blocking(Client.upload)
    start_upload = _blocking(Client.start_upload)
    resume_upload = _blocking(Client.resume_upload)
    upload_url = _blocking(Client.upload_url)
    recording = _blocking(Client.recording)
    recordings = _blocking(Client.recordings)
    delete_recording = _blocking(Client.delete_recording)
    delete_audio = _blocking(Client.delete_audio)
    request_transcription = _blocking(Client.request_transcription)
    transcription = _blocking(Client.transcription)
    transcriptions = _blocking(Client.transcriptions)
    wait = _blocking(Client.wait)
    cancel = _blocking(Client.cancel)
    retry = _blocking(Client.retry)
    history = _blocking(Client.history)
    transcript = _blocking(Client.transcript)
    export = _blocking(Client.export)
    sentences = _blocking(Client.sentences)
    paragraphs = _blocking(Client.paragraphs)
    analysis = _blocking(Client.analysis)
    find = _blocking(Client.find)
    search = _blocking(Client.search)
    name_speakers = _blocking(Client.name_speakers)
    live_session = _blocking(Client.live_session)
    discard_live_session = _blocking(Client.discard_live_session)
    subscribe = _blocking(Client.subscribe)
    subscriptions = _blocking(Client.subscriptions)
    unsubscribe = _blocking(Client.unsubscribe)
    rotate_secret = _blocking(Client.rotate_secret)
    send_test_webhook = _blocking(Client.send_test_webhook)
    deliveries = _blocking(Client.deliveries)
    create_api_key = _blocking(Client.create_api_key)
    api_keys = _blocking(Client.api_keys)
    revoke_api_key = _blocking(Client.revoke_api_key)
    usage = _blocking(Client.usage)
    get = _blocking(Client.get)
    post = _blocking(Client.post)
    request = _blocking(Client.request)
    exchange = _blocking(Client.exchange)
