"""`earmark cancel`"""

from earmark.commands.parameters import TranscriptionId
from earmark.finding_api import with_client


def command(id: TranscriptionId) -> None:
    """Cancel a transcription that has not ended."""
    transcription = with_client(lambda client: client.cancel(id))
    print(f"{transcription.id} is {transcription.status}.")
