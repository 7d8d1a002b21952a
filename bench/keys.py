"""What the processes of a run know in common. They all listen on loopback and end with it."""

ORG = "bench"
USERS = tuple(f"user-{number}" for number in range(64))
JWT_SECRET = "bench-jwt-secret-of-at-least-32-bytes"
URL_SECRET = "bench-url-secret"
WEBHOOK_SECRET = "bench-webhook-secret"
PROVIDER_KEY = "bench-provider-key"
WEBHOOK_PATH = "/v1/webhooks/elevenlabs"
