"""Jobs for calling a provider by itself, with no stack."""

from datetime import timedelta
from uuid import uuid4

from earmark_contracts.options import Options
from earmark_core.runtime.tracing import Trace
from earmark_kickoff.providers.interface import Answers, Audio, Job
from tests.support.stack import silent_wav


class AnswersInMemory(Answers):
    def __init__(self):
        self.by_start = {}

    async def kept(self):
        return list(self.by_start.values())

    async def keep(self, answer):
        self.by_start[answer.start] = answer


def job_of(data=None, *, seconds=None, **options):
    data = data or silent_wav()

    async def size():
        return len(data)

    async def chunks():
        yield data

    async def no_url():
        return None

    audio = Audio("audio.wav", "audio/wav", size, chunks, no_url, seconds=seconds)
    timeout, trace = timedelta(seconds=30), Trace.begin()
    return Job(uuid4(), Options(**options), audio, timeout, trace, answers=AnswersInMemory())


def times(result):
    return [(w["text"], w.get("start"), w.get("end")) for w in result.words if w["type"] == "word"]
