-- A lane is one destination of one tenant. Nodes look for due lanes, not due
-- jobs, so a long queue stands before nobody else's.
CREATE TABLE IF NOT EXISTS outbox_lanes (
  tenant_id    VARBINARY(26) NOT NULL,
  kind         VARBINARY(16) NOT NULL,
  target       VARBINARY(255) NOT NULL,
  jobs         BIGINT NOT NULL DEFAULT 0,
  bytes        BIGINT NOT NULL DEFAULT 0,
  dropped      BIGINT NOT NULL DEFAULT 0,
  reported     BIGINT NOT NULL DEFAULT 0,
  dropped_at   BIGINT NOT NULL DEFAULT 0,
  paused_until BIGINT NOT NULL DEFAULT 0,
  due_at       BIGINT,
  expires_at   BIGINT,
  PRIMARY KEY (tenant_id, kind, target)
);
CREATE INDEX outbox_lanes_due ON outbox_lanes (kind, due_at);
CREATE INDEX outbox_lanes_expiry ON outbox_lanes (expires_at);

CREATE TABLE IF NOT EXISTS outbox_jobs (
  tenant_id  VARBINARY(26) NOT NULL,
  id         VARBINARY(26) NOT NULL,
  kind       VARBINARY(16) NOT NULL,
  target     VARBINARY(255) NOT NULL,
  payload    MEDIUMBLOB NOT NULL,
  bytes      BIGINT NOT NULL,
  attempts   INT NOT NULL,
  due_at     BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, id)
);
CREATE INDEX outbox_jobs_due ON outbox_jobs (tenant_id, kind, target, due_at, id);

-- The webhooks themselves are definitions.
CREATE TABLE IF NOT EXISTS webhook_secrets (
  tenant_id  VARBINARY(26) NOT NULL,
  webhook_id VARBINARY(26) NOT NULL,
  id         VARBINARY(26) NOT NULL,
  sealed     BLOB NOT NULL,
  expires_at BIGINT,
  PRIMARY KEY (tenant_id, webhook_id, id)
);
CREATE INDEX webhook_secrets_expiry ON webhook_secrets (expires_at);

-- A pending delivery has a job with the same id.
CREATE TABLE IF NOT EXISTS webhook_deliveries (
  tenant_id       VARBINARY(26) NOT NULL,
  webhook_id      VARBINARY(26) NOT NULL,
  id              VARBINARY(26) NOT NULL,
  event_id        VARBINARY(26) NOT NULL,
  event           VARBINARY(64) NOT NULL,
  body            BLOB NOT NULL,
  status          VARBINARY(16) NOT NULL,
  attempts        INT NOT NULL,
  response_status INT NOT NULL,
  error           BLOB NOT NULL,
  created_at      BIGINT NOT NULL,
  last_attempt_at BIGINT,
  next_attempt_at BIGINT,
  expires_at      BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, webhook_id, id)
);
CREATE INDEX webhook_deliveries_status ON webhook_deliveries (tenant_id, webhook_id, status, id);
CREATE INDEX webhook_deliveries_expiry ON webhook_deliveries (expires_at);
