-- latest orders the rows by their last repeat. requests has a mark for each request id.
CREATE TABLE IF NOT EXISTS activity (
  tenant_id  VARBINARY(26) NOT NULL,
  id         VARBINARY(26) NOT NULL,
  latest     VARBINARY(26) NOT NULL,
  type       VARBINARY(32) NOT NULL,
  outcome    VARBINARY(8) NOT NULL,
  client_id  VARBINARY(255) NOT NULL,
  user_id    VARBINARY(32) NOT NULL,
  plugin     VARBINARY(64) NOT NULL,
  repeats    BIGINT NOT NULL,
  last_at    BIGINT NOT NULL,
  requests   BLOB NOT NULL,
  reason     BLOB NOT NULL,
  search     BLOB NOT NULL,
  detail     BLOB NOT NULL,
  expires_at BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, id)
);
CREATE INDEX activity_latest ON activity (tenant_id, latest);
CREATE INDEX activity_outcome ON activity (tenant_id, outcome, latest);
CREATE INDEX activity_user ON activity (tenant_id, user_id, latest);
CREATE INDEX activity_expiry ON activity (expires_at);

CREATE TABLE IF NOT EXISTS tallies (
  tenant_id  VARBINARY(26) NOT NULL,
  kind       VARBINARY(32) NOT NULL,
  name       VARBINARY(64) NOT NULL,
  starts_at  BIGINT NOT NULL,
  amount     BIGINT NOT NULL,
  last_at    BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, kind, name, starts_at)
);
CREATE INDEX tallies_expiry ON tallies (expires_at);
