-- name: is_vacuuming
SELECT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'autovacuum worker');
