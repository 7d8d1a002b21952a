from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import Field, PositiveInt, SecretStr, field_validator

from earmark_core.settings.fields import Group


class StoreSettings(Group):
    """Postgres, Kafka and audio"""

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("earmark"))
    """Holds the embedded stack's state and `earmark.env`."""
    database_url: SecretStr | None = None
    """Any URL or `key=value` string that libpq takes. Embedded under `up`; required by `serve`."""
    database_direct_url: SecretStr | None = None
    """The same database past any pooler, for LISTEN. Set it behind PgBouncer's transaction mode."""
    postgres_bin_dir: Path | None = None
    """A folder with `initdb` and `postgres`, for `up` to run in place of conda-forge's."""
    conda_forge_url: SecretStr | None = None
    """A mirror of conda-forge, from which `up` installs Postgres and Java."""
    database_pool_size: PositiveInt = 10
    """The most connections in one pool. The API has two pools, other services one."""
    bus: Literal["kafka", "postgres"] = "kafka"
    """What carries messages between services."""
    storage_url: str | None = None
    """Where audio is kept: a folder, `s3://…` or `gs://…`. Unset: `audio/` in the data folder."""
    kafka_bootstrap_servers: str | None = None
    """`host:port`, with commas. Embedded under `up`; required by `serve` on the Kafka bus."""
    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    """Whether the connection to Kafka has TLS, SASL or both."""
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    """How to sign in under SASL."""
    kafka_sasl_username: str | None = None
    """The SASL user."""
    kafka_sasl_password: SecretStr | None = None
    """The SASL password."""
    kafka_ssl_ca_file: Path | None = None
    """The authority that signed the brokers' certificates. Unset: the system's."""
    kafka_ssl_cert_file: Path | None = None
    """A client certificate, for mutual TLS."""
    kafka_ssl_key_file: Path | None = None
    """The client certificate's key."""
    kafka_partitions: PositiveInt = 4
    """Partitions of a new topic: the most replicas of a service that can share its work."""
    kafka_replication_factor: PositiveInt | None = None
    """Copies of a new topic. Unset: the broker's default."""
    kafka_topic_prefix: str = Field(default="", pattern=r"^[A-Za-z0-9._-]*$")
    """Goes before every topic and consumer group, so that installations can share a cluster."""

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()
