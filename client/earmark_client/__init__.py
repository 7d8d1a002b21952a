"""A typed, asynchronous client of Earmark's API.

async with Client(url, token) as earmark:
    recording = await earmark.upload(Path("talk.mp3"))
    transcription = await earmark.request_transcription(recording.id, language="en")
    await earmark.wait(transcription.id)
    print(await earmark.export(transcription.id, "srt"))
"""

from earmark_client.client import Client
from earmark_client.errors import ApiError, Unreachable

__all__ = ["ApiError", "Client", "Unreachable"]
