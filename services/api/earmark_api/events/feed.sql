-- name: last_position
SELECT last_position FROM feed WHERE is_the_row;

-- name: after
SELECT * FROM events WHERE position > $1 ORDER BY position LIMIT $2;
