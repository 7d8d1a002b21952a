"""Where audio is kept: a folder, or a bucket on S3 or GCS."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings
from earmark_core.storage.folder import Folder
from earmark_core.storage.interface import Storage, StorageUnavailable
from earmark_core.storage.signing import UrlSigner

__all__ = ["Storage", "StorageUnavailable", "open_storage"]


def open_storage(settings: Settings) -> Storage:
    """Touches neither disk nor network."""
    location = settings.storage_url or str(settings.data_dir / "audio")
    if location.startswith(("s3://", "gs://")):
        # Imported here, so that a service on a folder does not hold obstore in memory.
        from earmark_core.storage.bucket import Bucket

        return Bucket(location)
    if location.startswith("file://"):
        location = url2pathname(urlsplit(location).path)
    elif "://" in location:
        raise EarmarkError("EARMARK_STORAGE_URL must be a folder, or start with s3:// or gs://.")
    root = Path(location).expanduser().absolute()
    return Folder(root, UrlSigner.from_settings(settings), settings.public_url)
