"""What a run measures, and for how long."""

import argparse
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.corpus import BUNDLED
from earmark_core.settings import Settings

_JOBS = ("jobs", "lone", "latency")
_LIVE = ("live_captions", "live_acks", "live_memory")
# In the order of running. `full` comes early, while the database beside it is still all but empty.
MEASURES = (
    *("idle", "full", *_JOBS, "clip", "ingest", "receipts"),
    *("long", "upload", "engine", *_LIVE),
)
CONTENDERS = ("kafka", "postgres", "peer", "floor")
# No more than the users' caps admit at once.
MOST_CLIENTS = 2048
_PRESETS: dict[str, dict[str, Any]] = {
    "trial": {
        "measures": ["jobs"],
        "contenders": ["kafka"],
        "rounds": 1,
        "seconds": 10,
        "clients": 512,
    },
    "quick": {
        "rounds": 1,
        "seconds": 0.5,
        "clients": 8,
        "finished": 2000,
        "hours": 0.5,
        "live_hours": 0.03,
        "upload_megabytes": 20,
        "rival_processes": 1,
        "model": "openai/whisper-tiny",
        "speech_minutes": 0.5,
    },
}


@dataclass(frozen=True)
class Plan:
    measures: list[str]
    contenders: list[str]
    rounds: int
    seconds: float
    clients: int | None
    finished: int
    hours: float
    live_hours: float
    upload_megabytes: int
    rival_processes: int
    model: str
    speech: Path
    speech_minutes: float
    output: Path

    @property
    def earmark(self) -> str:
        """The contender of the measures that take one Earmark."""
        is_postgres_alone = "postgres" in self.contenders and "kafka" not in self.contenders
        return "postgres" if is_postgres_alone else "kafka"

    @property
    def needs_kafka(self) -> bool:
        if set(_JOBS) & set(self.measures) and "kafka" in self.contenders:
            return True
        return (
            bool({"idle", "full", "clip", "long", "upload", *_LIVE} & set(self.measures))
            and self.earmark == "kafka"
        )


def read_plan() -> Plan:
    parser = argparse.ArgumentParser(
        "python -m bench",
        description="Measures Earmark beside a DBOS workflow, bare HTTP and plain ingest.",
        epilog="To profile, hold the load with `--trial --seconds 120` and use the printed pids.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="a tiny run of everything, whose figures mean nothing")
    add("--trial", action="store_true", help="one round of jobs on Kafka, with its CPU table")
    add("--measures", nargs="+", choices=MEASURES, default=MEASURES, help="what to measure")
    add("--contenders", nargs="+", choices=CONTENDERS, default=CONTENDERS, help="who does jobs")
    add("--rounds", type=int, default=3, help="how often to take each figure")
    add("--seconds", type=float, default=8, help="of a round of jobs; other rounds scale with it")
    add("--clients", type=int, help="jobs at a time; by default each contender's best in warm-up")
    add("--finished", type=int, default=1_000_000, help="rows for `full`, with a tenth queued")
    add("--hours", type=float, default=10, help="of the `long` transcript, against a tenth of it")
    add("--live-hours", type=float, default=4, help="of the long session of `live_memory`")
    add("--upload-megabytes", type=int, default=2000, help="of the long `upload`, up to 4,000")
    add(
        "--rival-processes",
        type=int,
        default=min(os.cpu_count() or 1, 4),
        help="of the peer and of the floor",
    )
    add("--model", default=Settings.model_fields["whisper_model"].default, help="the engine's")
    add("--speech", type=Path, default=BUNDLED, help="for `engine`, laid out as LibriSpeech is")
    add("--speech-minutes", type=float, default=3, help="how much of it to transcribe")
    add("--output", type=Path, default=Path(__file__).with_name("results.json"), help="the results")

    chosen = parser.parse_args()
    for name, defaults in _PRESETS.items():
        if getattr(chosen, name):
            parser.set_defaults(**defaults)
    options = {name: v for name, v in vars(parser.parse_args()).items() if name not in _PRESETS}
    for name, value in options.items():
        if isinstance(value, int | float) and not value > 0:
            parser.error(f"--{name.replace('_', '-')} must be more than 0")
    if (options["clients"] or 0) > MOST_CLIENTS:
        parser.error(f"--clients may be {MOST_CLIENTS} at most")
    if not options["output"].parent.is_dir():
        parser.error(f"--output: there is no folder {options['output'].parent}")
    if not options["speech"].is_dir():
        parser.error(f"--speech: there is no folder {options['speech']}")
    return Plan(**options)
