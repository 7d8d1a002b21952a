# Earmark on one host; see docs/deployment.md. A variable with no value is passed on from `.env`.
name: earmark

x-settings: &settings
  EARMARK_METRICS_HOST: 0.0.0.0
  EARMARK_METRICS_PORT: "9090"
  EARMARK_LOG_LEVEL:
  EARMARK_LOG_FORMAT:
  OTEL_EXPORTER_OTLP_ENDPOINT:
  OTEL_EXPORTER_OTLP_HEADERS:
  EARMARK_BUS:
  EARMARK_DATABASE_POOL_SIZE:
  EARMARK_ALLOWED_NETWORKS:
  EARMARK_PROVIDER_CONCURRENCY:
  EARMARK_MAX_ACTIVE_PER_USER:
  EARMARK_EXTRACT_CONCURRENCY:
  EARMARK_MAX_ATTEMPTS:
  EARMARK_RETRY_MAX_TRIES:
  EARMARK_RETRY_INITIAL_SECONDS:
  EARMARK_RETRY_MAX_SECONDS:
  EARMARK_POLL_SECONDS:
  EARMARK_RESULT_TIMEOUT_SECONDS:
  EARMARK_SERVER_ERROR_WAIT_SECONDS:
  EARMARK_DRAIN_SECONDS:
  EARMARK_REDRIVE_SECONDS:
  EARMARK_RECEIPT_RETENTION_DAYS:
  EARMARK_STRAY_RECEIPT_RETENTION_DAYS:
  EARMARK_STRAY_RECEIPT_MAX_BYTES:
  EARMARK_LIVE_IDLE_SECONDS:
  EARMARK_LIVE_MAX_SESSIONS:
  EARMARK_LIVE_MAX_HOURS:
  EARMARK_LIVE_MAX_BYTES:
  EARMARK_LIVE_CAPTIONS_GRACE_SECONDS:
  EARMARK_WEBHOOK_RETRY_SCHEDULE:
  EARMARK_WEBHOOK_TIMEOUT_SECONDS:
  EARMARK_WEBHOOK_CONCURRENCY:
  EARMARK_WEBHOOK_RETENTION_DAYS:

x-database: &database
  EARMARK_DATABASE_URL: ${EARMARK_DATABASE_URL:-postgresql://earmark:${POSTGRES_PASSWORD}@postgres:5432/earmark}
  EARMARK_DATABASE_DIRECT_URL:

x-kafka: &kafka
  EARMARK_KAFKA_BOOTSTRAP_SERVERS: ${EARMARK_KAFKA_BOOTSTRAP_SERVERS:-kafka:9092}
  EARMARK_KAFKA_SECURITY_PROTOCOL:
  EARMARK_KAFKA_SASL_MECHANISM:
  EARMARK_KAFKA_SASL_USERNAME:
  EARMARK_KAFKA_SASL_PASSWORD:
  EARMARK_KAFKA_SSL_CA_FILE:
  EARMARK_KAFKA_SSL_CERT_FILE:
  EARMARK_KAFKA_SSL_KEY_FILE:
  EARMARK_KAFKA_PARTITIONS:
  EARMARK_KAFKA_REPLICATION_FACTOR:
  EARMARK_KAFKA_TOPIC_PREFIX:

x-audio: &audio
  EARMARK_URL_SIGNING_SECRET: ${EARMARK_URL_SIGNING_SECRET:?see .env.example}
  EARMARK_PUBLIC_URL:
  EARMARK_STORAGE_URL:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_REGION:
  AWS_ENDPOINT_URL:
  AWS_ENDPOINT_URL_S3:
  GOOGLE_SERVICE_ACCOUNT_KEY:

# The engine and ingest are reached directly, so NO_PROXY need not name them.
x-outbound: &outbound
  HTTP_PROXY:
  HTTPS_PROXY:
  NO_PROXY:
  http_proxy:
  https_proxy:
  no_proxy:
  SSL_CERT_FILE:
  EARMARK_PROXY_RESOLVES_NAMES:

x-image: &image
  image: earmark
  # `migrate` builds it. An image of that name in a registry would be a stranger's.
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *image
  restart: unless-stopped
  # A service takes up to 25 s to finish its requests.
  stop_grace_period: 30s
  depends_on:
    migrate: {condition: service_completed_successfully}
  healthcheck: &ready
    test:
      - CMD
      - python
      - -c
      - |
        import http.client, sys
        service = http.client.HTTPConnection("127.0.0.1:8080")
        service.request("GET", "/readyz")
        sys.exit(service.getresponse().status != 200)
    interval: 10s
    timeout: 8s
    retries: 3
    start_period: 1m

services:
  postgres:
    image: postgres:18
    command: [postgres, -c, max_connections=200]
    restart: unless-stopped
    stop_grace_period: 1m
    shm_size: 256m
    environment:
      POSTGRES_USER: earmark
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see .env.example}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # Over TCP: the server that sets up a new volume listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, earmark]
      interval: 5s
      start_period: 1m

  kafka:
    image: apache/kafka:4.3.2
    restart: unless-stopped
    stop_grace_period: 1m
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 15s
      timeout: 15s
      start_period: 2m

  migrate:
    <<: *image
    build: .
    pull_policy: build
    # kickoff asks for webhooks if it has the id, and the supervisor verifies them with the secret.
    # Neither can see that the other's half is missing, so this step does, without being given them.
    command:
      - sh
      - -c
      - |
        if [ "${ELEVENLABS_WEBHOOK_ID:+set}" != "${ELEVENLABS_WEBHOOK_SECRET:+set}" ]; then
          echo "Set both ELEVENLABS_WEBHOOK_ID and ELEVENLABS_WEBHOOK_SECRET, or neither." >&2
          exit 1
        fi
        exec earmark migrate
    environment:
      <<: [*settings, *database, *kafka]
    depends_on:
      postgres: {condition: service_healthy}
      kafka: {condition: service_healthy}

  api:
    <<: *service
    command: earmark serve api --host 0.0.0.0 --port 8080
    ports: ["${API_ADDRESS:-127.0.0.1:8080}:8080"]
    volumes: ["audio:/var/lib/earmark/audio"]
    environment:
      <<: [*settings, *database, *audio, *outbound]
      EARMARK_JWT_SECRET: ${EARMARK_JWT_SECRET:?see .env.example}
      EARMARK_ENCRYPTION_KEY: ${EARMARK_ENCRYPTION_KEY:?see .env.example}
      EARMARK_JWKS_URL:
      EARMARK_JWT_ISSUER:
      EARMARK_JWT_AUDIENCE:
      EARMARK_JWT_AUTHORIZED_PARTIES:
      EARMARK_JWT_ORG_CLAIM:
      EARMARK_JWT_ROLE_CLAIM:
      EARMARK_JWT_OPERATOR_ORG:
      EARMARK_RATE_LIMIT_PER_MINUTE:
      EARMARK_REQUIRE_IDEMPOTENCY_KEY:
      EARMARK_CORS_ORIGINS:
      EARMARK_MAX_UPLOAD_BYTES:
      EARMARK_UPLOAD_EXPIRY_HOURS:
      EARMARK_MAX_AUDIO_HOURS:
      EARMARK_AUDIO_RETENTION_DAYS:
      EARMARK_RECORDING_RETENTION_DAYS:
      EARMARK_OPENAI_RETENTION_HOURS:
      EARMARK_PRICES:
      EARMARK_SOCKET_PING_SECONDS:
      # For `docker compose exec api earmark …`.
      EARMARK_URL: http://127.0.0.1:8080

  ingest:
    <<: *service
    command: earmark serve ingest --host 0.0.0.0 --port 8080
    ports: ["${INGEST_ADDRESS:-127.0.0.1:8081}:8080"]
    environment:
      <<: [*settings, *database]

  relay:
    <<: *service
    command: earmark serve relay --port 8080
    environment:
      <<: [*settings, *database, *kafka]

  supervisor:
    <<: *service
    command: earmark serve supervisor --port 8080
    environment:
      <<: [*settings, *database, *kafka]
      EARMARK_ENGINE_WEBHOOK_SECRET: ${EARMARK_ENGINE_WEBHOOK_SECRET:?see .env.example}
      ELEVENLABS_WEBHOOK_SECRET:
      ASSEMBLYAI_WEBHOOK_SECRET:

  kickoff:
    <<: *service
    command: earmark serve kickoff --port 8080
    # The drain, and ten seconds more. The parts of a duration add up.
    stop_grace_period: ${EARMARK_DRAIN_SECONDS:-35}s${EARMARK_DRAIN_SECONDS:+10s}
    volumes: ["audio:/var/lib/earmark/audio"]
    environment:
      <<: [*settings, *database, *kafka, *audio, *outbound]
      EARMARK_ENGINE_URL: http://engine:8080
      EARMARK_ENGINE_API_KEY: ${EARMARK_ENGINE_API_KEY:?see .env.example}
      EARMARK_PROVIDERS:
      ELEVENLABS_API_KEY:
      ELEVENLABS_WEBHOOK_ID:
      EARMARK_SEND_AUDIO:
      EARMARK_MAX_AUDIO_HOURS:
      ELEVENLABS_BASE_URL:
      ELEVENLABS_MODEL:
      SPEECHKIT_API_KEY:
      SPEECHKIT_BASE_URL:
      SPEECHKIT_OPERATIONS_URL:
      SPEECHKIT_MODEL:
      OPENAI_API_KEY:
      OPENAI_BASE_URL:
      OPENAI_MODEL:
      OPENAI_MAX_BYTES:
      OPENAI_MAX_SECONDS:
      ASSEMBLYAI_API_KEY:
      ASSEMBLYAI_BASE_URL:
      ASSEMBLYAI_MODEL:
      ASSEMBLYAI_WEBHOOK_URL:
      ASSEMBLYAI_WEBHOOK_SECRET:

  notifier:
    <<: *service
    command: earmark serve notifier --port 8080
    environment:
      <<: [*settings, *database, *kafka, *outbound]
      EARMARK_ENCRYPTION_KEY: ${EARMARK_ENCRYPTION_KEY:?see .env.example}

  live:
    <<: *service
    command: earmark serve live --port 8080
    volumes: ["audio:/var/lib/earmark/audio"]
    environment:
      <<: [*settings, *database, *kafka, *audio, *outbound]
      EARMARK_AUDIO_RETENTION_DAYS:
      EARMARK_RECORDING_RETENTION_DAYS:
      EARMARK_ENGINE_URL: http://engine:8080
      EARMARK_ENGINE_API_KEY: ${EARMARK_ENGINE_API_KEY:?see .env.example}
      EARMARK_PROVIDERS:
      ELEVENLABS_API_KEY:
      ELEVENLABS_BASE_URL:
      ELEVENLABS_REALTIME_MODEL:

  engine:
    <<: *service
    command: earmark serve engine --host 0.0.0.0 --port 8080
    volumes: ["engine:/var/lib/earmark/engine", "models:/home/earmark/.cache"]
    environment:
      <<: [*settings, *outbound]
      EARMARK_ENGINE_API_KEY: ${EARMARK_ENGINE_API_KEY:?see .env.example}
      EARMARK_ENGINE_WEBHOOK_URL: http://ingest:8080/v1/webhooks/elevenlabs
      EARMARK_ENGINE_WEBHOOK_SECRET: ${EARMARK_ENGINE_WEBHOOK_SECRET:?see .env.example}
      EARMARK_WHISPER_MODEL:
      EARMARK_ENGINE_THREADS:
      EARMARK_ENGINE_RETENTION_HOURS:
    healthcheck:
      <<: *ready
      # Its first start downloads the model.
      start_period: 15m

volumes:
  postgres:
  kafka:
  audio:
  engine:
  models:
