"""One line a record on stderr: JSON for machines, text for a terminal."""

import logging
import re
import sys

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from earmark_core.settings import Settings

# Libraries quote URLs in their errors, and a URL may hold a password or a signature.
_URL_SECRETS = re.compile(r"(?<=://)[^/\s@]+@|\?[\w.%-]+=[^\s'\"]*")


def without_url_secrets(text: str) -> str:
    return _URL_SECRETS.sub("", text)


def configure_logging(service: str, settings: Settings) -> None:
    def label_and_redact(_: WrappedLogger, __: str, record: EventDict) -> EventDict:
        return {"service": service} | {
            name: value if isinstance(value, int | float) else without_url_secrets(str(value))
            for name, value in record.items()
            if value is not None
        }

    terminal = sys.stderr.isatty()
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and terminal)
    steps: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("%H:%M:%S" if as_text else "iso", utc=not as_text),
        structlog.processors.format_exc_info,
        label_and_redact,
        structlog.dev.ConsoleRenderer(
            colors=terminal, exception_formatter=structlog.dev.plain_traceback
        )
        if as_text
        else structlog.processors.JSONRenderer(),
    ]
    structlog.configure(
        processors=steps,
        wrapper_class=structlog.make_filtering_bound_logger(settings.log_level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    libraries = logging.StreamHandler()
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *steps]
        )
    )
    logging.basicConfig(handlers=[libraries], level=logging.WARNING, force=True)
    # aiokafka logs each failed reconnection, ten a second. The bus logs an outage once.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
