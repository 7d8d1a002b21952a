import asyncio
import inspect
import time


async def until(condition, seconds=30):
    """Waits for a function, plain or async, to return something true, and returns that."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while True:
        result = condition()
        if inspect.isawaitable(result):
            result = await result
        if result:
            return result
        if time.monotonic() > deadline:
            source = inspect.getsource(condition).strip() if inspect.isfunction(condition) else ""
            raise AssertionError(f"Still not so after {seconds} s: {source or condition}")
        await asyncio.sleep(pause)
        pause = min(pause * 1.5, 0.2)
