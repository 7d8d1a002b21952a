"""A transcriber that fails, and a holder that is replaced."""

import pytest

from earmark_contracts.live import NoticeCode, Segment
from earmark_live.captions import connection
from earmark_live.captions.lease import Lease, LeaseLost
from tests.live.captions.stored import Stored
from tests.support.fake_elevenlabs import API_KEY
from tests.support.fake_realtime import FakeRealtime, saying
from tests.support.waiting import until

EXPIRE = "UPDATE live_sessions SET captions_due_at = now(), captions_lease = NULL WHERE id = $1"


@pytest.mark.parametrize("fault", ["cut", "session_time_limit_exceeded", "transcriber_error"])
async def test_after_a_break_only_what_has_no_final_text_is_sent_again(live, realtime, fault):
    realtime.script.extend([None, fault])
    session = await Stored.start(live)
    await session.send(saying(1, 2, 3))
    assert await session.finish() == ["w1", "w2", "w3"]
    first, second = realtime.calls
    assert first.committed_seconds + second.seconds == pytest.approx(6.6, abs=0.5)
    starts = [segment["start"] for segment in await session.segments()]
    assert starts == pytest.approx([starts[0] + 2.2 * n for n in range(3)], abs=0.1)
    assert await session.notices() == []


async def test_a_refusal_with_close_code_1000_is_told_once_and_so_is_the_recovery(live, realtime):
    realtime.refusing = "auth_error"
    session = await Stored.start(live)
    await session.send(saying(1, 2))
    await until(lambda: len(realtime.calls) > 3)
    await live.stop("live")
    await live.start("live")
    realtime.refusing = None
    await session.has(2)
    (down, why), (up, _) = await session.notices()
    assert (down, up) == ("transcriber_unavailable", "transcriber_recovered")
    assert "auth_error" in why
    assert await session.finish() == ["w1", "w2"]


async def test_a_stopped_session_does_not_wait_for_a_transcriber_that_is_down(live, realtime):
    session = await Stored.start(live)
    realtime.script.extend([None, *["quota_exceeded"] * 100])
    await session.send(saying(1, 2))
    assert await session.finish() == ["w1"]
    assert 1.2 < await session.value("captioned_seconds") <= 2.2


async def test_commits_are_spaced_out_where_they_are_throttled(live, realtime):
    realtime.least_commit_gap = 0.4
    session = await Stored.start(live)
    await session.send(saying(1, 2, 3))
    assert await session.finish() == ["w1", "w2", "w3"]
    assert await session.notices() == []


async def test_text_is_kept_whose_times_never_come(live, realtime, monkeypatch):
    monkeypatch.setattr(connection, "_TIMESTAMPS_SECONDS", 0.1)
    realtime.script.append("no_timestamps")
    session = await Stored.start(live)
    await session.send(saying(1, 2))
    assert await session.finish() == ["w1", "w2"]
    assert (await session.segments())[0]["words"] is None


async def test_the_next_transcriber_takes_over(make_stack, realtime):
    realtime.refusing = "quota_exceeded"
    async with FakeRealtime().running() as engine:
        live = await make_stack(
            ["live"],
            providers=["elevenlabs", "local"],
            elevenlabs_base_url=realtime.url,
            engine_url=engine.url,
            engine_api_key=API_KEY,
        )
        session = await Stored.start(live)
        await session.send(saying(1))
        assert await session.finish() == ["w1"]
    assert await session.notices() == []


async def test_elevenlabs_hears_nothing_unless_it_is_a_provider(make_stack, realtime):
    live = await make_stack(["live"], providers=["speechkit"], elevenlabs_base_url=realtime.url)
    session = await Stored.start(live)
    await session.send(saying(1))
    assert await session.finished() == []
    assert [code for code, _ in await session.notices()] == ["transcriber_unavailable"]
    assert not realtime.calls


async def test_a_holder_whose_answer_comes_after_it_was_replaced_stores_nothing(live, realtime):
    realtime.answering.clear()
    session = await Stored.start(live)
    await session.send(saying(1, 2))
    await until(lambda: realtime.commits == 1)
    await session.change(EXPIRE)
    await live.start("live", "-2")
    await until(lambda: realtime.commits == 2)
    realtime.answering.set()
    assert await session.finish() == ["w1", "w2"]
    assert realtime.calls[0].seconds < 2.3


async def test_a_lease_that_was_lost_can_neither_read_nor_write(make_stack):
    stack = await make_stack([])
    session = await Stored.start(stack)
    await session.send(saying(1))
    await session.change(
        "UPDATE live_sessions SET captions_lease = gen_random_uuid() WHERE id = $1"
    )
    before = await session.value("live_sessions::text")
    stale = Lease(stack.database, session.id, session.id)
    segment = Segment(index=0, final=True, start=0, end=1, text="late")
    for attempt in (
        anext(stale.chunks()),
        stale.store(segment, None, 2),
        stale.advance(2),
        stale.notice(NoticeCode.TRANSCRIBER_UNAVAILABLE, "late"),
        stale.finish(),
    ):
        with pytest.raises(LeaseLost):
            await attempt
    assert await session.value("live_sessions::text") == before
    assert await session.segments() == await session.notices() == []
