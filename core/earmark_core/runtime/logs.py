"""One line a record on stderr: JSON for machines, text for a terminal."""

import logging
import re
import sys
import traceback

import structlog
from pydantic import SecretStr
from structlog.typing import EventDict, ExcInfo, Processor, WrappedLogger

from earmark_core.settings import Settings

# Libraries quote URLs in their errors, and a URL may hold a password or a signature.
_URL_SECRETS = re.compile(r"(?<=://)[^/\s@]+@|\?[\w.%-]+=[^\s'\"]*")
_TOKEN = r"eyJ[\w-]{8,}\.[\w.-]+"
# A shorter one would blot out ordinary words.
_SHORTEST_SECRET = 8


def without_url_secrets(text: str) -> str:
    return _URL_SECRETS.sub("", text)


def configure_logging(service: str, settings: Settings) -> None:
    secrets = _secrets_in(settings)

    def redacted(value: object) -> object:
        if isinstance(value, int | float):
            return value
        return secrets.sub("(hidden)", without_url_secrets(str(value)))

    def label_and_redact(_: WrappedLogger, __: str, record: EventDict) -> EventDict:
        return {"service": service} | {
            name: redacted(value) for name, value in record.items() if value is not None
        }

    terminal = sys.stderr.isatty()
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and terminal)
    steps: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("%H:%M:%S" if as_text else "iso", utc=not as_text),
        structlog.processors.ExceptionRenderer(_traceback_without_values),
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


def _secrets_in(settings: Settings) -> re.Pattern[str]:
    """Matches any JWT and each configured secret, which a peer's error may quote back."""
    values = (each for _, value in settings for each in _as_list(value))
    secrets = {each.get_secret_value() for each in values if isinstance(each, SecretStr)}
    telling = [secret for secret in secrets if len(secret) >= _SHORTEST_SECRET]
    return re.compile("|".join([_TOKEN, *map(re.escape, sorted(telling, key=len, reverse=True))]))


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _traceback_without_values(exc_info: ExcInfo) -> str:
    """Keeps the first line of each error. Postgres and pydantic quote the data on those after."""
    return "\n\n".join(_described(exc_info[1], set()))


def _described(error: BaseException | None, seen: set[int]) -> list[str]:
    """The error, after those that led to it."""
    if error is None or id(error) in seen:
        return []
    seen.add(id(error))
    earlier = [error.__cause__ or (None if error.__suppress_context__ else error.__context__)]
    if isinstance(error, BaseExceptionGroup):
        earlier += error.exceptions
    frames = "".join(traceback.format_tb(error.__traceback__))
    summary = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
    own = f"Traceback (most recent call last):\n{frames}{summary}"
    return [*(text for each in earlier for text in _described(each, seen)), own]
