-- When a tenant of the status deleted can no longer be restored.
ALTER TABLE tenants ADD COLUMN purge_at BIGINT;
CREATE INDEX tenants_purge ON tenants (purge_at);

-- Set once an account has chosen another address, for which no operator has vouched.
ALTER TABLE accounts ADD COLUMN renamed BOOLEAN NOT NULL DEFAULT FALSE;
