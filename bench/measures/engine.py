"""The local engine's errors and time beside stock faster-whisper's, in one run."""

from bench.engine import beside_stock
from bench.field import Field
from bench.figures import Table


async def measure(field: Field) -> dict[str, Table]:
    plan = field.plan
    return {"engine": await beside_stock(plan.model, plan.speech, plan.speech_minutes)}
