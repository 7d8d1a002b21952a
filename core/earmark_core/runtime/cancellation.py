"""Ending a background task for certain."""

import asyncio

# Longer than any task takes to tidy up.
AGAIN_SECONDS = 5


async def cancel(task: asyncio.Task[None]) -> None:
    """Repeats itself: Python 3.11's `wait_for`, which libraries use, can swallow a cancellation."""
    while task.cancel():
        await asyncio.wait([task], timeout=AGAIN_SECONDS)
