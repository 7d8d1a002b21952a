import asyncio
import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.api.openai.calls import AUDIO, TEXT, new_key
from tests.support.npm import node_modules

pytestmark = pytest.mark.long
VERSION = "7.79.0"


async def test_every_format(stack, tmp_path):
    (clip := tmp_path / "clip.wav").write_bytes(AUDIO)
    variables = {
        "PATH": os.environ["PATH"],
        "NODE_PATH": str(node_modules(openai=VERSION)),
        "OPENAI_BASE_URL": f"{stack.url()}/v1",
        "OPENAI_API_KEY": await new_key(stack),
    }
    command = ["node", Path(__file__).with_name("every_format.cjs"), clip]

    run = await asyncio.to_thread(subprocess.run, command, env=variables, capture_output=True)

    assert run.returncode == 0, run.stderr.decode()
    seen = json.loads(run.stdout)
    assert seen["json"]["text"] == seen["text"].strip() == seen["stream"][-1]["text"] == TEXT
    assert "".join(event["delta"] for event in seen["stream"][:-1]) == TEXT
    assert seen["srt"].startswith("1\n00:00:00,000 --> ")
    assert seen["vtt"].startswith("WEBVTT")
    assert [word["word"] for word in seen["verbose_json"]["words"]] == TEXT.split()
    assert [segment["end"] for segment in seen["verbose_json"]["segments"]] == [0.9, 1.9]
    assert [segment["speaker"] for segment in seen["diarized_json"]["segments"]] == ["A", "B"]
    assert "whisper-1" in seen["models"]
    assert seen["refusal"] == [True, "language"]
    assert len(stack.provider.accepted) == 2, "Only telling speakers apart is another job."
