-- name: create
CREATE TABLE receipts (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    body        bytea NOT NULL,
    signature   text NOT NULL,
    received_at timestamptz NOT NULL DEFAULT now()
);

-- name: store
INSERT INTO receipts (body, signature) VALUES ($1, $2);
