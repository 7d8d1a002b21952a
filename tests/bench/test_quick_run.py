import json
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
HEADLINES = [
    "jobs_vs_peer",
    "jobs_vs_floor",
    "lone_job_cpu_vs_peer",
    "same_load_latency_vs_peer",
    "latency_vs_peer",
    "ingest_vs_plain",
    "rate_when_full",
]


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="The benchmark reads /proc.")
@pytest.mark.timeout(600)
@pytest.mark.usefixtures("kafka_jars")
def test_a_quick_run_takes_every_measure_and_writes_the_headlines(tmp_path):
    output = tmp_path / "results.json"
    command = [sys.executable, "-m", "bench", "--quick", "--output", output]

    run = subprocess.run(command, cwd=PROJECT, capture_output=True, text=True)

    assert run.returncode == 0, run.stderr
    results = json.loads(output.read_text())
    assert all(results[name] > 0 for name in HEADLINES)
    unmeasured = [name for name, target in results["targets"].items() if target["value"] is None]
    # Word errors take real speech, which the bundled talk is not.
    assert unmeasured == ["engine_errors_over_stock"]
    assert set(results["measures"]["jobs"]) == {"kafka", "postgres", "peer", "floor"}
