from typing import Literal

from pydantic import Field

from earmark_core.settings.fields import Group


class ObservabilitySettings(Group):
    """Logs, traces and metrics"""

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least that is logged."""
    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal and JSON elsewhere."""
    otlp_endpoint: str | None = Field(default=None, alias="OTEL_EXPORTER_OTLP_ENDPOINT")
    """An OTLP/HTTP collector for spans. OpenTelemetry's other `OTEL_*` variables apply too."""
    metrics_port: int | None = Field(default=None, ge=1, le=65535)
    """Serves Prometheus `/metrics` on a port of its own. Unset: no metrics are served."""
    metrics_host: str = "127.0.0.1"
    """The address that the metrics port listens on."""
