import re
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from earmark.stack.ports import free_port
from tests.operations.harness import fail_for_credit
from tests.support.fixtures import both_buses
from tests.support.waiting import until

ALERTS = Path(__file__).parents[2] / "deploy/alerts.yml"


async def start_relay(stack, **overrides):
    """Returns a function that scrapes it, and gives each value by name and labels."""
    port = free_port()
    await stack.start("relay", metrics_port=port, **overrides)

    async def scrape():
        async with stack.http.get(f"http://127.0.0.1:{port}/metrics") as response:
            families = text_string_to_metric_families(await response.text())
        samples = (sample for family in families for sample in family.samples)
        return {(each.name, *each.labels.values()): each.value for each in samples}

    return scrape


async def test_every_metric_that_an_alert_names_is_exported(make_stack):
    # The services share this process, and so one registry.
    stack = await make_stack(services=["ingest", "supervisor", "kickoff", "api"])
    scrape = await start_relay(stack)
    await stack.reaches(await stack.request(), "completed")
    await fail_for_credit(stack)

    exported = await scrape()

    [group] = yaml.safe_load(ALERTS.read_text())["groups"]
    for rule in group["rules"]:
        selectors = re.findall(r'(earmark_\w+)(?:{\w+="(\w+)"})?', rule["expr"])
        assert selectors, rule
        for name, label in selectors:
            assert any(key[0] == name and (not label or label in key) for key in exported), name
    assert exported["earmark_dead_letters", "kickoff-jobs"] == 1
    assert exported["earmark_provider_down", "elevenlabs"] == 1
    assert (await stack.call("GET", "/metrics")).status == 404


@both_buses
async def test_lag_and_backlog_rise_while_no_consumer_runs_and_fall_when_one_does(make_stack):
    stack = await make_stack(services=["api"])
    scrape = await start_relay(stack)
    lag = "earmark_consumer_lag", "transcription-requests"

    async def lag_is(expected):
        return (await scrape()).get(lag) == expected

    async def lag_is_known():
        return lag in await scrape()

    # A new broker takes a moment to find its groups a coordinator.
    await until(lag_is_known)
    left_by_other_tests = (await scrape())[lag]
    ids = [await stack.request() for _ in range(3)]

    await until(lambda: lag_is(left_by_other_tests + 3))
    gauges = await scrape()
    assert gauges["earmark_backlog", "queued"] == 3
    assert gauges["earmark_backlog_oldest_seconds", "queued"] > 0
    # A job with no provider is reviewed again and again, so there would always be a new message.
    for id in ids:
        await stack.json("POST", f"/v1/transcriptions/{id}/cancel")
    await stack.start("supervisor")
    await until(lambda: lag_is(0))


async def test_with_kafka_down_the_outbox_ages_and_the_lag_is_unknown(make_stack):
    stack = await make_stack(services=["api"])
    closed = f"127.0.0.1:{free_port()}"
    scrape = await start_relay(stack, bus="kafka", kafka_bootstrap_servers=closed)
    await stack.request()

    gauges = await scrape()

    assert (gauges["earmark_store_up", "postgres"], gauges["earmark_store_up", "kafka"]) == (1, 0)
    assert gauges["earmark_outbox_messages", "transcription-requests"] == 1
    assert gauges["earmark_outbox_oldest_seconds", "transcription-requests"] > 0
    assert not any(name == "earmark_consumer_lag" for name, *_ in gauges)
