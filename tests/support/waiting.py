import asyncio
import inspect
import time


async def until(condition, seconds=30, every=0.02):
    """Waits for a function, plain or async, to return something true, and returns that."""
    deadline = time.monotonic() + seconds
    while True:
        result = condition()
        if inspect.isawaitable(result):
            result = await result
        if result:
            return result
        if time.monotonic() > deadline:
            source = inspect.getsource(condition).strip() if inspect.isfunction(condition) else ""
            raise AssertionError(f"Still not so after {seconds} s: {source or condition}")
        await asyncio.sleep(every)
