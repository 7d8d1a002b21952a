"""What Earmark aims for, as figures worked out from the medians of the tables."""

import operator
from collections.abc import Mapping
from typing import NamedTuple

from bench.figures import Table, markdown, rounded

HEADLINES = (
    "jobs_vs_peer",
    "jobs_vs_floor",
    "lone_job_cpu_vs_peer",
    "same_load_latency_vs_peer",
    "latency_vs_peer",
    "ingest_vs_plain",
    "rate_when_full",
)
_RELATIONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


class Target(NamedTuple):
    value: float | None
    """None unless the run measured what it takes."""
    relation: str
    bound: float

    @property
    def is_met(self) -> bool | None:
        return None if self.value is None else _RELATIONS[self.relation](self.value, self.bound)


def targets(tables: Mapping[str, Table], earmark: str) -> dict[str, Target]:
    def cell(table: str, row: str, column: str) -> float | None:
        return tables[table].median(row, column) if table in tables else None

    def against(table: str, column: str, row: str, other: str) -> float | None:
        return _ratio(cell(table, row, column), cell(table, other, column))

    def largest(table: str, column: str, *but: str) -> float | None:
        rows = tables[table].rows.keys() - {"postgres", "kafka", *but} if table in tables else ()
        return max(filter(None, (cell(table, row, column) for row in rows)), default=None)

    p50, p99 = (cell("latency_ms", earmark, f"half_load_{p}") for p in ("p50", "p99"))
    peak = _ratio(largest("long_peak_mb", "long"), cell("long", "long", "body_mb"))
    errors, stock = (cell("engine", row, "word_errors_percent") for row in ("engine", "stock"))
    lone, peers_lone = (cell("cpu_ms_a_lone_job", "total", name) for name in (earmark, "peer"))
    rate, webhooks = "jobs_a_second", "webhooks_a_second"
    return {
        "jobs_vs_peer": Target(against("jobs", rate, earmark, "peer"), "at least", 4),
        "jobs_vs_floor": Target(against("jobs", rate, earmark, "floor"), "at least", 0.25),
        "lone_job_cpu_vs_peer": Target(_ratio(lone, peers_lone), "at most", 2),
        "same_load_latency_vs_peer": Target(
            against("latency_ms", "same_load_p50", earmark, "peer"), "at most", 2
        ),
        "latency_vs_peer": Target(against("latency_ms", "idle_p50", earmark, "peer"), "at most", 1),
        "clip_ms": Target(cell("clip_ms", earmark, "p50"), "at most", 100),
        "p99_vs_p50": Target(_ratio(p99, p50), "under", 5),
        "ingest_vs_plain": Target(against("ingest", webhooks, "ingest", "plain"), "at least", 1.5),
        "rate_when_full": Target(against("full", rate, "full_database", earmark), "at least", 0.8),
        **{
            f"org_{read}_when_full": Target(
                against("org_reads_ms", read, "full_database", "small_database"), "at most", 2
            )
            for read in ("list", "search_common", "search_rare", "usage")
        },
        "long_vs_short": Target(against("long", "ms_to_analysed", "long", "short"), "at most", 12),
        "peak_vs_body": Target(peak, "under", 10),
        "idle_percent": Target(cell("idle", "python services", "percent_of_a_core"), "under", 2),
        "idle_mb": Target(largest("idle", "mb", "engine"), "under", 150),
        "caption_ms": Target(cell("live_captions_ms", "one speaker", "p50"), "at most", 1500),
        "upload_long_vs_short_memory": Target(
            against("upload_memory", "peak_mb", "long", "short"), "at most", 1.2
        ),
        "ack_p99_ms": Target(cell("live_acks_ms", "acks", "p99"), "at most", 250),
        **{
            f"{name}_long_vs_short_session": Target(
                against("live_peak_mb", name, "long", "short"), "at most", 1.5
            )
            for name in ("api", "live")
        },
        "engine_time_vs_stock": Target(
            against("engine", "seconds", "engine", "stock"), "at most", 0.7
        ),
        "engine_errors_over_stock": Target(
            None if errors is None or stock is None else errors - stock, "at most", 0
        ),
    }


def summary(reached: Mapping[str, Target], earmark: str) -> str:
    lines = [
        [name, rounded(t.value), f"{t.relation} {t.bound:g}", "yes" if t.is_met else "NO"]
        for name, t in reached.items()
        if t.value is not None
    ]
    header = ["", "measured", "target", "met"]
    return markdown(f"Targets, on {earmark}", [header, *lines]) if lines else ""


def _ratio(value: float | None, other: float | None) -> float | None:
    return value / other if value is not None and other else None
