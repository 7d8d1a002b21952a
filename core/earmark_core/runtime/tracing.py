"""W3C trace context, carried by hand, and OpenTelemetry spans.

Work moves in batches that mix many traces, so a span names its parent and no context is ambient.
"""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from opentelemetry import trace as otel
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

if TYPE_CHECKING:
    from opentelemetry.sdk.trace import TracerProvider

_TRACEPARENT = re.compile(r"00-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}")
_TRACESTATE = re.compile(r"[ -~]{1,512}")
_W3C = TraceContextTextMapPropagator()


class Trace(NamedTuple):
    traceparent: str
    tracestate: str | None = None

    @classmethod
    def begin(cls) -> "Trace":
        ids = secrets.token_hex(24)
        return cls(f"00-{ids[:32]}-{ids[32:]}-01")

    @classmethod
    def from_headers(cls, headers: Mapping[str, str]) -> "Trace | None":
        parent, state = headers.get("traceparent", ""), headers.get("tracestate", "")
        if not _TRACEPARENT.fullmatch(parent):
            return None
        return cls(parent, state if _TRACESTATE.fullmatch(state) else None)

    @property
    def headers(self) -> dict[str, str]:
        return {name: value for name, value in self._asdict().items() if value}


class Tracer:
    """With no endpoint it records nothing, and passes each context on unchanged."""

    def __init__(self, service: str, endpoint: str | None) -> None:
        self._provider = _exporting_provider(service, endpoint) if endpoint else None
        self._tracer = self._provider.get_tracer("earmark") if self._provider else None

    @property
    def enabled(self) -> bool:
        return self._tracer is not None

    @contextmanager
    def span(
        self,
        name: str,
        parent: Trace | None,
        *,
        since: datetime | None = None,
        link: Trace | None = None,
        **attributes: object,
    ) -> Iterator[Trace]:
        """Yields the context for whatever this span causes. No parent begins a trace."""
        if self._tracer is None:
            yield parent or Trace.begin()
            return
        linked = otel.get_current_span(_W3C.extract(link.headers)) if link else None
        span = self._tracer.start_span(
            name,
            _W3C.extract(parent.headers if parent else {}),
            attributes={f"earmark.{k}": str(v) for k, v in attributes.items() if v is not None},
            links=[otel.Link(linked.get_span_context())] if linked else None,
            start_time=int(since.timestamp() * 1e9) if since else None,
        )
        headers: dict[str, str] = {}
        _W3C.inject(headers, otel.set_span_in_context(span))
        try:
            yield Trace.from_headers(headers) or parent or Trace.begin()
        except Exception as error:
            # The type alone: an error's text may quote a URL or a transcript.
            span.set_status(otel.StatusCode.ERROR, type(error).__name__)
            raise
        finally:
            span.end()

    def mark(
        self,
        name: str,
        parent: Trace | None,
        *,
        since: datetime | None = None,
        link: Trace | None = None,
        **attributes: object,
    ) -> Trace:
        """Records a span that ends now."""
        with self.span(name, parent, since=since, link=link, **attributes) as trace:
            return trace

    def close(self) -> None:
        if self._provider:
            self._provider.shutdown()


def _exporting_provider(service: str, endpoint: str) -> "TracerProvider":
    # Imported here, so that a service without a collector does not hold the SDK in memory.
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor

    provider = TracerProvider(resource=Resource.create({"service.name": f"earmark-{service}"}))
    exporter = OTLPSpanExporter(f"{endpoint.rstrip('/')}/v1/traces")
    provider.add_span_processor(BatchSpanProcessor(exporter))
    return provider
