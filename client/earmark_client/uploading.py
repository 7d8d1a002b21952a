"""Sending a file: in one request, or by tus, which goes on from where a connection broke."""

import asyncio
import base64
import os
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path

from earmark_client.errors import ApiError, Unreachable
from earmark_client.transport import Answer, Transport
from earmark_contracts.api.recordings import Recording
from earmark_contracts.api.uploads import ResumableUpload
from earmark_contracts.errors import EarmarkError

FilePath = str | os.PathLike[str]
Progress = Callable[[int], object]

RESUMABLE_FROM_BYTES = 32 * 2**20
PIECE_BYTES = 32 * 2**20
_POLL_SECONDS = 0.5
_READ_BYTES = 2**20
_UPLOADS = "/v1/uploads"
_TUS = {"Tus-Resumable": "1.0.0"}
# The server has another offset, or is still busy with the request that broke.
_OUT_OF_STEP = (408, 409, 423)


class Uploading(Transport):
    async def upload(
        self,
        path: FilePath,
        *,
        filename: str | None = None,
        external_id: str | None = None,
        on_progress: Progress | None = None,
    ) -> Recording:
        """Streams a file, a large one by tus. `on_progress` gets the number of bytes sent."""
        size = _size(path)
        if size >= RESUMABLE_FROM_BYTES:
            try:
                url = await self.start_upload(path, filename=filename, external_id=external_id)
            except ApiError as error:
                if error.status not in (404, 405):  # An earlier release has no tus.
                    raise
            else:
                return await self.resume_upload(url, path, on_progress=on_progress)
        body = await self.request(
            "POST",
            "/v1/recordings",
            query=_labels(path, filename, external_id),
            chunks=partial(_read, path, 0, size, on_progress),
            headers={"Content-Type": "application/octet-stream", "Content-Length": str(size)},
        )
        return self.parse(Recording, body)

    async def start_upload(
        self, path: FilePath, *, filename: str | None = None, external_id: str | None = None
    ) -> str:
        """The URL of a new tus upload, for `resume_upload` in this process or a later one."""
        labels = _labels(path, filename, external_id).items()
        pairs = (f"{name} {base64.b64encode(text.encode()).decode()}" for name, text in labels)
        headers = _TUS | {"Upload-Length": str(_size(path)), "Upload-Metadata": ",".join(pairs)}
        answer = await self.exchange("POST", _UPLOADS, headers=headers)
        return self.url + _path_of(answer.headers.get("Location", ""))

    async def resume_upload(
        self, url: str, path: FilePath, *, on_progress: Progress | None = None
    ) -> Recording:
        """Sends what the upload still lacks of the file that it was started with."""
        upload, size = _path_of(url), _size(path)
        offset, setbacks = await self._offset(upload, size), 0
        while offset < size:
            try:
                offset = await self._send_piece(upload, path, offset, size, on_progress)
                setbacks = 0
            except (ApiError, Unreachable) as error:
                if isinstance(error, ApiError) and not _may_pass(error):
                    raise
                await asyncio.sleep(self._pause(setbacks, error))
                before, offset = offset, await self._offset(upload, size)
                setbacks = 0 if offset > before else setbacks + 1
                if setbacks > self._retries:
                    raise
        while (state := await self._state(upload)).status == "processing":
            await asyncio.sleep(_POLL_SECONDS)
        return await self.get(Recording, f"/v1/recordings/{state.recording_id}")

    async def _state(self, upload: str) -> ResumableUpload:
        state = await self.get(ResumableUpload, upload)
        if refusal := state.error:
            raise ApiError.of(refusal.status, refusal.code, refusal.message)
        return state

    async def _offset(self, upload: str, size: int) -> int:
        try:
            answer = await self.exchange("HEAD", upload, headers=_TUS)
        except ApiError as error:
            if not error.may_pass:
                await self._state(upload)  # Unlike HEAD's, its refusal gives the reason.
            raise
        if (length := self._number(answer, "Upload-Length")) != size:
            raise EarmarkError(f"The upload is of {length} bytes, but this file has {size}.")
        return self._number(answer, "Upload-Offset")

    async def _send_piece(
        self, upload: str, path: FilePath, start: int, size: int, on_progress: Progress | None
    ) -> int:
        end = min(start + PIECE_BYTES, size)
        headers = _TUS | {
            "Content-Type": "application/offset+octet-stream",
            "Content-Length": str(end - start),
            "Upload-Offset": str(start),
        }
        chunks = partial(_read, path, start, end, on_progress)
        answer = await self.exchange("PATCH", upload, chunks=chunks, headers=headers, retries=0)
        return self._number(answer, "Upload-Offset")

    def _number(self, answer: Answer, header: str) -> int:
        if not (text := answer.headers.get(header, "")).isdecimal():
            raise EarmarkError(f"{self.url} sent no {header}. A proxy may have removed it.")
        return int(text)


def _may_pass(error: ApiError) -> bool:
    return error.may_pass or error.status in _OUT_OF_STEP


def _path_of(url: str) -> str:
    """The API may know itself by another address, to which the token must not go."""
    _, found, rest = url.rpartition(f"{_UPLOADS}/")
    if not found:
        raise EarmarkError(f"An upload's URL holds {_UPLOADS}/, and this one does not.")
    return found + rest


def _labels(path: FilePath, filename: str | None, external_id: str | None) -> dict[str, str]:
    name = os.fsencode(filename or Path(path).name).decode(errors="replace")
    return {"filename": name} | ({} if external_id is None else {"external_id": str(external_id)})


def _size(path: FilePath) -> int:
    try:
        with Path(path).open("rb") as file:
            return file.seek(0, os.SEEK_END)
    except OSError as error:
        raise EarmarkError(f"{path} cannot be read: {error.strerror or error}.") from None


async def _read(
    path: FilePath, start: int, end: int, on_progress: Progress | None
) -> AsyncIterator[bytes]:
    with Path(path).open("rb") as file:
        file.seek(start)
        while start < end:
            if not (chunk := await asyncio.to_thread(file.read, min(_READ_BYTES, end - start))):
                raise EarmarkError(f"{path} became shorter while it was being sent.")
            yield chunk
            start += len(chunk)
            if on_progress:
                on_progress(start)
