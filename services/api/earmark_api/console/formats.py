"""Times, sizes and names as a person reads them. Templates have these as filters."""

from datetime import UTC, datetime
from urllib.parse import urlsplit

from markupsafe import Markup


def span(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    if seconds < 9.95:
        return f"{max(seconds, 0):.1f} s"
    minutes, whole_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (whole_seconds, "s")]
    first = next(index for index, (amount, _) in enumerate(parts) if amount)
    return " ".join(f"{amount} {unit}" for amount, unit in parts[first : first + 2] if amount)


def clock(seconds: float | None) -> str:
    """A place in a recording, or its length."""
    if seconds is None:
        return "–"
    minutes, whole_seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{whole_seconds:02}" if hours else f"{minutes}:{whole_seconds:02}"


def ago(moment: datetime) -> str:
    """Also for a moment that is still to come."""
    seconds = (datetime.now(UTC) - moment).total_seconds()
    if -1 < seconds < 60:
        return "just now"
    unit = next((unit for unit in (86400, 3600, 60) if abs(seconds) >= unit), 1)
    length = f"{-seconds:.0f} s" if unit == 1 else span(abs(seconds) // unit * unit)
    return f"{length} ago" if seconds > 0 else f"in {length}"


def utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def in_words(code: str) -> str:
    return code.replace("_", " ").capitalize()


def speaker_name(speaker_id: str | None) -> str:
    """It keeps the provider's number, which the downloads have too."""
    return in_words(speaker_id) if speaker_id else "Speaker"


def endpoint(url: str) -> str:
    """Without a password or a query, where a secret may be."""
    parts = urlsplit(url)
    return parts.netloc.rpartition("@")[2] + parts.path.rstrip("/")


def with_code(text: str) -> Markup:
    """Escaped, with what stands between backticks set as code."""
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>%s</code>") % part if at % 2 else part for at, part in parts)


FILTERS = {
    each.__name__: each
    for each in (span, clock, ago, utc, counted, in_words, speaker_name, endpoint, with_code)
}
