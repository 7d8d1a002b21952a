-- name: page
SELECT org_id FROM budgets WHERE org_id > $1 ORDER BY org_id LIMIT $2 + 1;
