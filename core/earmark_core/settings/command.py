from pydantic import SecretStr

from earmark_core.settings.fields import Group


class CommandSettings(Group):
    """The command"""

    url: str | None = None
    """An Earmark API for the command to use, in place of the data folder's stack."""
    token: SecretStr | None = None
    """The JWT that it sends there."""
