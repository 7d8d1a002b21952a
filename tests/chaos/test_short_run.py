import pytest

from tests.chaos.run import MUST_BE_ZERO, run


@pytest.mark.long
@pytest.mark.timeout(600)
async def test_the_promises_hold_through_a_short_run_of_chaos(kafka_jars):
    counts = await run(jobs=120, kills=6, seed=1)

    assert {name: counts[name] for name in MUST_BE_ZERO} == dict.fromkeys(MUST_BE_ZERO, 0)
    assert counts["completed"] + counts["failed with a cause"] == 120
    assert counts["completed"] > 110
