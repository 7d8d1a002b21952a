"""The embedded broker, with a listener for each way of securing a connection."""

from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from earmark.stack.kafka import Kafka, SaslUser
from earmark.stack.ports import LOOPBACK, accepts_connections, free_port

USER = SaslUser("earmark", "theRightPassword")


class SecureKafka(Kafka):
    """One self-signed certificate is the broker's, the client's and their authority."""

    def __init__(self, folder, jars):
        super().__init__(folder, free_port(in_a_row=5), sasl=USER, jars=jars)
        self.certificate, self.key = folder / "certificate.pem", folder / "key.pem"
        self.addresses = {
            "SASL_PLAINTEXT": self.sasl_servers,
            "SASL_SSL": f"{LOOPBACK}:{self.port + 3}",
            "SSL": f"{LOOPBACK}:{self.port + 4}",
        }
        certificate, key = _self_signed()
        self.certificate.write_bytes(certificate)
        self.key.write_bytes(key + certificate)

    def is_ready(self):
        return super().is_ready() and all(accepts_connections(self.port + n) for n in (3, 4))

    def _configure(self, topics):
        path = self.folder / super()._configure(topics)
        lines = (line.partition("=") for line in path.read_text().splitlines())
        properties = {name: value for name, equals, value in lines if equals}
        for protocol in ("SASL_SSL", "SSL"):
            for name in ("listeners", "advertised.listeners"):
                properties[name] += f",{protocol}://{self.addresses[protocol]}"
            properties["listener.security.protocol.map"] += f",{protocol}:{protocol}"
        properties |= {
            name.replace("name.sasl.", "name.sasl_ssl."): value
            for name, value in properties.items()
        } | {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.key,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificate,
            "listener.name.ssl.ssl.client.auth": "required",
        }
        path.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        return path.name


def _self_signed():
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=earmark-test"), timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(LOOPBACK))]), False)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return certificate.public_bytes(Encoding.PEM), private
