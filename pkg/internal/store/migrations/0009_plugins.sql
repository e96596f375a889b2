-- A tenant's own plugin is a definition, which names its current version.
CREATE TABLE IF NOT EXISTS plugin_versions (
  tenant_id VARBINARY(26) NOT NULL,
  plugin_id VARBINARY(26) NOT NULL,
  version   BIGINT NOT NULL,
  detail    BLOB NOT NULL,
  PRIMARY KEY (tenant_id, plugin_id, version)
);

-- Versions with the same code share its pieces.
CREATE TABLE IF NOT EXISTS plugin_code (
  tenant_id VARBINARY(26) NOT NULL,
  plugin_id VARBINARY(26) NOT NULL,
  checksum  VARBINARY(64) NOT NULL,
  piece     INT NOT NULL,
  content   MEDIUMBLOB NOT NULL,
  PRIMARY KEY (tenant_id, plugin_id, checksum, piece)
);

CREATE TABLE IF NOT EXISTS plugin_log (
  tenant_id  VARBINARY(26) NOT NULL,
  plugin_id  VARBINARY(26) NOT NULL,
  id         VARBINARY(26) NOT NULL,
  severity   INT NOT NULL,
  detail     BLOB NOT NULL,
  expires_at BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, plugin_id, id)
);
CREATE INDEX plugin_log_expiry ON plugin_log (expires_at);

ALTER TABLE plugin_settings ADD COLUMN token_hook BOOLEAN NOT NULL DEFAULT FALSE;
-- NULL marks the rows from before the rule, so a second run exempts no others.
ALTER TABLE plugin_settings ADD COLUMN second_factor_exempt BOOLEAN;
UPDATE plugin_settings SET second_factor_exempt = enabled WHERE second_factor_exempt IS NULL;
