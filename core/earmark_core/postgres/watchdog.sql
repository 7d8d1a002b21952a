-- name: stalled
-- Earmark's own sessions that hold a lock while Postgres waits for their client. An operator's psql
-- or pg_dump has another name. The time runs from the statement's start, so a frozen process that
-- was next in line for the lock gets no new allowance with it.
SELECT pid, query_start
FROM pg_stat_get_activity(NULL) AS session
WHERE datid = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND pg_get_userbyid(usesysid) = session_user
  AND (application_name LIKE 'earmark%'
       OR application_name = nullif(current_setting('application_name'), ''))
  AND wait_event_type = 'Client' AND xact_start IS NOT NULL
  AND query_start < now() - make_interval(secs => $1)
  AND (backend_xid IS NOT NULL
       OR EXISTS (SELECT FROM pg_locks WHERE pid = session.pid AND locktype = 'advisory'));

-- name: end
SELECT pg_terminate_backend(pid) FROM pg_stat_get_activity($1) WHERE query_start = $2;
