"""The manual's TypeScript, on types that are generated from the document."""

import asyncio
import os
import subprocess

import pytest

from tests.docs.pages import ROOT, examples
from tests.support.npm import node_modules
from tests.support.stack import silent_wav

pytestmark = pytest.mark.long
TYPES = """
import type { components, operations } from "./earmark.js";
type Schemas = components["schemas"];
export const least: Schemas["TranscriptionRequest"] = { recording_id: "x" };
export const nested: Schemas["TranscriptionRequest"] = { provider_options: { assemblyai: {} } };
export const hook: Schemas["SubscriptionRequest"] = { url: "x" };
export const live: Schemas["LiveSessionRequest"] = { encoding: "mulaw" };
export const always = (it: Schemas["Transcription"]): number => it.unconfirmed_attempts;
export type Named = operations["create_transcription"];
// @ts-expect-error
export const wrong: Schemas["TranscriptionRequest"] = { diarize: "yes" };
"""


async def test_it_compiles_strictly_and_transcribes(stack, tmp_path):
    modules = node_modules(openapi_typescript="7.13.0", openapi_fetch="0.17.0", typescript="5.9.3")
    (tmp_path / "node_modules").symlink_to(modules)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    (tmp_path / "types.ts").write_text(TYPES)
    (example,) = examples("docs/client.md", "ts")
    run_it = "const blob = new Blob([(await import('fs')).readFileSync('talk.wav')]);"
    run_it += "const { transcribe } = await import('./example.js');"
    run_it += "console.log(await transcribe(process.argv[1], process.argv[2], blob));"
    (tmp_path / "example.ts").write_text(example)
    (tmp_path / "talk.wav").write_bytes(silent_wav())

    async def run(*command):
        variables = {"PATH": f"{modules / '.bin'}{os.pathsep}{os.environ['PATH']}"}
        options = {"cwd": tmp_path, "env": variables, "capture_output": True, "text": True}
        ran = await asyncio.to_thread(subprocess.run, command, **options)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    await run("openapi-typescript", ROOT / "contracts/openapi.json", "-o", "earmark.ts")
    await run("tsc", "--strict", "--module", "nodenext", "earmark.ts", "types.ts", "example.ts")
    printed = await run("node", "--input-type=module", "-e", run_it, stack.url(), stack.token())

    (done,) = (await stack.json("GET", "/v1/transcriptions"))["items"]
    transcript = await stack.json("GET", f"/v1/transcriptions/{done['id']}/transcript")
    assert printed.strip() == transcript["text"] != ""
