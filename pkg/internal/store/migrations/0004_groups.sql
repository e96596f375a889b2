-- Groups, roles and claim rules share a table, so that one statement loads them.
CREATE TABLE IF NOT EXISTS definitions (
  tenant_id VARBINARY(26) NOT NULL,
  kind      VARBINARY(16) NOT NULL,
  name      VARBINARY(200) NOT NULL,
  id        VARBINARY(26) NOT NULL,
  search    BLOB NOT NULL,
  detail    MEDIUMBLOB NOT NULL,
  version   BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, kind, name)
);

ALTER TABLE scopes ADD COLUMN is_restricted BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE scopes ADD COLUMN group_claims BOOLEAN NOT NULL DEFAULT FALSE;

-- memberships has a line for each group and role, and for each group at a directory.
ALTER TABLE users ADD COLUMN memberships MEDIUMBLOB;
ALTER TABLE users ADD COLUMN attributes BLOB;
