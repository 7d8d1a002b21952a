from pydantic import Field, IPvAnyNetwork, PositiveFloat, PositiveInt, SecretStr

from earmark_core.settings.fields import Commas, Group


class ApiSettings(Group):
    """The API"""

    public_url: str | None = None
    """The API's address from outside. With it, ElevenLabs fetches audio from a signed URL."""
    jwt_secret: SecretStr | None = None
    """Verifies HS256 tokens. Generated under `up`."""
    jwks_url: str | None = None
    """Where an identity provider publishes the keys that verify its tokens."""
    jwt_issuer: str | None = None
    """The `iss` that a token must have. Required with a JWKS."""
    jwt_audience: str | None = None
    """The `aud` that a token must have. A JWKS requires it, or authorized parties."""
    jwt_authorized_parties: Commas[str] = Field(default_factory=list)
    """The `azp` values that a token may have, for an issuer that sends no `aud`."""
    jwt_org_claim: str = Field(default="org_id", min_length=1)
    """The claim that holds the org: a name, or a dotted path such as `o.id`."""
    jwt_role_claim: str = Field(default="role", min_length=1)
    """The claim that holds the role, or a list of roles, such as `realm_access.roles`."""
    jwt_operator_org: str | None = None
    """Where it is set, only this org's operators are operators."""
    url_signing_secret: SecretStr | None = None
    """Signs URLs of audio that is kept in a folder. Generated under `up`."""
    rate_limit_per_minute: PositiveInt = 600
    """Requests that one user may make, across all replicas."""
    require_idempotency_key: bool = False
    """Whether a POST without an `Idempotency-Key` is refused."""
    allowed_networks: Commas[IPvAnyNetwork] = Field(default_factory=list)
    """CIDRs that users' URLs may reach although they are private."""
    cors_origins: Commas[str] = Field(default_factory=list)
    """Origins whose pages may call the API, such as `https://app.example.com`, or `*`."""
    max_upload_bytes: PositiveInt = 5 * 10**9
    """The largest recording."""
    upload_expiry_hours: float = Field(default=24, gt=0, le=24 * 365)
    """How long a resumable upload is kept after its last bytes came."""
    audio_retention_days: float | None = Field(default=None, gt=0, le=36_500)
    """How long a recording's audio is kept. Its transcript stays. Unset: for ever."""
    recording_retention_days: float | None = Field(default=None, gt=0, le=36_500)
    """How long a recording is kept, with its audio and its transcripts. Unset: for ever."""
    openai_retention_hours: float = Field(default=24, gt=0, le=24 * 36_500)
    """The same, for a recording that came through `/v1/audio/transcriptions`."""
    max_audio_hours: PositiveFloat = 48
    """The longest recording, counting the silence that stands for gaps in its timestamps."""

    @property
    def jwt_is_pinned(self) -> bool:
        """Whether a token that the same keys signed for another application is refused."""
        return bool(self.jwt_issuer and (self.jwt_audience or self.jwt_authorized_parties))

    @property
    def jwt_roles_belong_to_orgs(self) -> bool:
        """Whether the role claim is one that each org fills for its own members."""
        return self.jwt_role_claim.startswith(("o.", "org.", "org_", "organization."))
