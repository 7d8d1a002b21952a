-- name: set_budget
INSERT INTO budgets (org_id, hours_per_month) VALUES ($1, $2)
ON CONFLICT (org_id) DO UPDATE SET hours_per_month = $2;

-- name: delete_budget
DELETE FROM budgets WHERE org_id = $1 RETURNING org_id;
