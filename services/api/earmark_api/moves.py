"""Where the modules of earlier releases are now. Their old paths still import."""

MOVES = {
    "backend": "http.backend",
    "endings": "transcriptions.long_polls",
    "erasure": "recordings.erasure",
    "exports": "transcripts.exports",
    "fetching": "recordings.fetching",
    "http.uploads": "http.file_body",
    "idempotency": "http.idempotency",
    "intake": "recordings.intake",
    "live": "events",
    "lookups": "http.lookups",
    "rate_limits": "http.rate_limits",
    "renditions": "transcripts.renditions",
    "requesting": "transcriptions.requesting",
    "routes": "",
    "routes.audio": "recordings.signed_audio",
    "routes.gateway": "transcriptions.rpc",
    "routes.recordings": "recordings.routes",
    "routes.reference": "http.reference",
    "routes.search": "transcripts.search",
    "routes.transcriptions": "transcriptions.routes",
    "routes.transcripts": "transcripts.routes",
    "tenancy": "auth.tenancy",
    "workers": "transcripts.workers",
}

RENAMES = {"endings": {"Endings": "LongPolls"}}
