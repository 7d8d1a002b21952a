"""`python -m tests.simulation [--jobs N] [--seed FIRST]`"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.simulation.world import JOBS, simulate

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Simulates jobs, and checks the promises.")
    parser.add_argument("--jobs", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0, help=f"the first; each has {JOBS} jobs")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + -(-arguments.jobs // JOBS))
    with ProcessPoolExecutor() as pool:
        tally = sum(pool.map(simulate, seeds, chunksize=20), Counter())
    for name, count in sorted(tally.items()):
        print(f"{count:>9,}  {name}")
    print(f"The promises held for {len(seeds) * JOBS:,} jobs.")
