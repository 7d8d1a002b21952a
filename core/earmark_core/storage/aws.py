"""An S3 store's endpoint, region and credentials, found as the AWS command line finds them."""

import os
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from botocore.exceptions import BotoCoreError, ClientError
from botocore.session import Session

from earmark_core.errors import EarmarkError

if TYPE_CHECKING:
    from obstore.store import S3Credential

# obstore asks again five minutes before this, so URLs are signed with young credentials.
_REUSED_FOR = timedelta(minutes=15)
_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_REGION_IN_HOST = re.compile(r"s3\.([a-z]+(?:-[a-z]+)+-\d+)\.")


class Credentials:
    """obstore's own search knows no profiles, and does not tell when its credentials end."""

    def __init__(self) -> None:
        self.are_temporary = False
        self.end: datetime | None = None
        """Of the latest. Temporary ones that were pasted in do not say."""
        self._latest: S3Credential | None = None

    def __call__(self) -> "S3Credential":
        try:
            self._latest = self._find()
        except (BotoCoreError, ClientError, OSError, RuntimeError, ValueError) as error:
            if not (self._latest and self.end and self.end > datetime.now(UTC)):
                raise EarmarkError(f"AWS credentials could not be had: {error}") from None
        return self._latest

    def _find(self) -> "S3Credential":
        if not (found := _session().get_credentials()):
            raise ValueError(
                "none were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "
                "in the environment (not in earmark.env), or give the machine a role."
            )
        keys = found.get_frozen_credentials()
        token = keys.token or _variable("AWS_TOKEN")
        # botocore has no public name for it.
        end = getattr(found, "_expiry_time", None)
        self.end = end and end.astimezone(UTC)
        self.are_temporary = bool(token or end)
        again = datetime.now(UTC) + _REUSED_FOR
        return {
            "access_key_id": keys.access_key,
            "secret_access_key": keys.secret_key,
            "token": token,
            "expires_at": min(again, self.end or again),
        }


def s3_options() -> tuple[dict[str, Any], dict[str, Any]]:
    """obstore's `config` and `client_options`. It reads files, and not the network."""
    session = _session()
    try:
        profile = session.get_scoped_config()
    except BotoCoreError as error:
        raise EarmarkError(f"AWS_PROFILE or the AWS config file does not work: {error}") from None
    if "mfa_serial" in profile and "role_arn" in profile and not _variable("AWS_ACCESS_KEY_ID"):
        raise EarmarkError("The AWS profile asks for an MFA code, which a service cannot type.")

    # Bulk deletion is obstore's default even for one key, and some stores, such as GCS, lack it.
    config: dict[str, Any] = {"disable_bulk_delete": True}
    client: dict[str, Any] = {}
    region = _variable("AWS_REGION", "AWS_DEFAULT_REGION") or profile.get("region")
    if endpoint := _endpoint(session, profile):
        config["endpoint"] = endpoint
        client["allow_http"] = endpoint.startswith("http://")
        if not region and (named := _REGION_IN_HOST.match(urlsplit(endpoint).netloc)):
            region = named[1]
    config["region"] = region or "us-east-1"
    if bundle := _variable("AWS_CA_BUNDLE") or profile.get("ca_bundle"):
        try:
            client["root_certificate"] = Path(bundle).expanduser().read_bytes()
        except OSError as error:
            raise EarmarkError(f"AWS_CA_BUNDLE cannot be read: {error}.") from None
    return config, client


def _endpoint(session: Session, profile: dict[str, Any]) -> str | None:
    services = session.full_config.get("services", {}).get(profile.get("services"), {})
    for_s3 = services.get("s3") or {}
    given = {name: os.environ.get(name) for name in _ENDPOINT_VARIABLES} | {
        "The endpoint_url of the AWS profile's services": for_s3.get("endpoint_url"),
        "The AWS profile's endpoint_url": profile.get("endpoint_url"),
    }
    # obstore reads the variables too, and takes an empty one for the address unless it is given
    # another. The one for S3 alone wins even over that.
    for name in _ENDPOINT_VARIABLES:
        if given[name] == "" and (name.endswith("_S3") or not any(given.values())):
            raise EarmarkError(f"{name} is empty. Give it the store's URL, or remove it.")
    for name, endpoint in given.items():
        if endpoint and not re.fullmatch(r"https?://[\w\[][\w.:\[\]-]*(/[\w./~%-]*)?", endpoint):
            raise EarmarkError(f"{name} must be a URL that starts with https:// or http://.")
        if endpoint:
            return endpoint.rstrip("/")
    return None


def _session() -> Session:
    """A session keeps the credentials that it first found, so each search gets its own."""
    profiles = [name for name in ("AWS_PROFILE", "AWS_DEFAULT_PROFILE") if _variable(name)]
    session = Session(session_vars={"profile": (None, profiles, None, None)})
    if address := _variable("AWS_METADATA_ENDPOINT"):
        session.set_config_variable("ec2_metadata_service_endpoint", address)
    if region := _variable("AWS_REGION"):
        session.set_config_variable("region", region)
    return session


def _variable(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)
