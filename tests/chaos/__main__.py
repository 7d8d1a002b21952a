import argparse
import asyncio
import sys

from tests.chaos.run import MUST_BE_ZERO, run

parser = argparse.ArgumentParser("make chaos ARGS=…")
parser.add_argument("--jobs", type=int, default=2000, help="transcriptions to request")
parser.add_argument(
    "--kills",
    type=int,
    default=36,
    help="services to kill; a third as many are stopped, a sixth frozen",
)
parser.add_argument("--seed", type=int, default=1, help="orders the faults")
options = parser.parse_args()

counts = asyncio.run(run(options.jobs, options.kills, options.seed))
for name, count in counts.items():
    print(f"{count:>6}  {name}")
if broken := [name for name in MUST_BE_ZERO if counts[name]]:
    sys.exit(f"A promise was broken: {'; '.join(broken)}.")
