-- Nothing here rewrites a table or blocks its writers. The keys of users that exist,
-- and of those that an older node saves, are filled in later by following users_changed.
ALTER TABLE users ADD COLUMN login_key VARBINARY(255);
ALTER TABLE users ADD COLUMN name_key VARBINARY(255);
ALTER TABLE users ADD COLUMN surname_key VARBINARY(255);
CREATE INDEX users_login ON users (tenant_id, login_key, id);
CREATE INDEX users_name ON users (tenant_id, name_key, id);
CREATE INDEX users_surname ON users (tenant_id, surname_key, id);
-- MySQL cannot read users_email in the order of ids, as a page of addresses needs.
CREATE INDEX users_address ON users (tenant_id, email_key, id);
DROP INDEX users_email ON users;
CREATE INDEX users_changed ON users (updated_at, tenant_id, id);

CREATE INDEX activity_type ON activity (tenant_id, type, latest);
CREATE INDEX activity_client ON activity (tenant_id, client_id, latest);
CREATE INDEX activity_plugin ON activity (tenant_id, plugin, latest);
