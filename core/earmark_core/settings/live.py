from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from earmark_core.settings.fields import Group


class LiveSettings(Group):
    """Live recording"""

    live_idle_seconds: PositiveFloat = 900
    """How long a session may hear nothing before it is stopped with what it has."""
    live_max_sessions: PositiveInt = 200
    """The most sessions that one user may have recording or composing."""
    live_max_hours: PositiveFloat = 12
    """The longest session, by its audio and by the clock."""
    live_max_bytes: PositiveInt = 4 * 10**9
    """The most audio in one session."""
    live_captions_grace_seconds: NonNegativeFloat = 15
    """How long a stopped session waits for its last captions before it is composed."""
