-- The API key that made a key or an invitation, with which they end.
ALTER TABLE api_keys ADD COLUMN maker_key VARBINARY(26) NOT NULL DEFAULT '';
CREATE INDEX api_keys_maker_key ON api_keys (maker_key);
ALTER TABLE invitations ADD COLUMN maker_key VARBINARY(26) NOT NULL DEFAULT '';
CREATE INDEX invitations_maker_key ON invitations (maker_key);

ALTER TABLE accounts ADD COLUMN version BIGINT NOT NULL DEFAULT 1;
ALTER TABLE members ADD COLUMN version BIGINT NOT NULL DEFAULT 1;
