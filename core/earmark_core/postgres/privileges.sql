-- name: standing
-- What the user who logged in has of what Earmark needs. With no schema to use, it is `public`.
SELECT quote_ident(current_user) AS user_name, quote_ident(schema) AS schema_name,
       tenant.oid IS NOT NULL AS role_exists,
       -- From Postgres 16, the member of a role may lack the right to take it.
       pg_has_role(tenant.oid, CASE WHEN current_setting('server_version_num')::int >= 160000
                                    THEN 'SET' ELSE 'MEMBER' END) AS may_take_role,
       tenant.rolsuper OR tenant.rolbypassrls AS role_bypasses,
       has_schema_privilege(space.oid, 'USAGE')
           AND has_schema_privilege(space.oid, 'CREATE') AS may_create,
       coalesce(has_schema_privilege(tenant.oid, space.oid, 'USAGE'),
                has_schema_privilege('public', space.oid, 'USAGE')) AS role_sees_schema
FROM coalesce(current_schema(), 'public') AS schema
LEFT JOIN pg_namespace AS space ON nspname = schema
LEFT JOIN pg_roles AS tenant ON rolname = 'earmark_tenant';

-- name: guarded_tables
-- The tables that have the tenants' policy, and whether it binds the current role.
SELECT polrelid::regclass::text AS name,
       current_user = 'earmark_tenant' AND row_security_active(polrelid) AS is_in_force
FROM pg_policy
WHERE polname = 'own_org' AND pg_table_is_visible(polrelid)
ORDER BY name;
