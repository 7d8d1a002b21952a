"""`earmark retry`"""

from earmark.commands.parameters import TranscriptionId
from earmark.finding_api import with_client
from earmark.operating.installation import is_stopped
from earmark.terminal import say
from earmark_core.settings import load_settings


def command(id: TranscriptionId) -> None:
    """Stop waiting on an unknown outcome, and submit again. The provider may bill both attempts."""
    transcription = with_client(lambda client: client.retry(id))
    print(f"{transcription.id} will be submitted again. The provider may bill both attempts.")
    if is_stopped(load_settings()):
        say("Earmark is not running. The work goes on with the next `earmark up`.")
