-- An event's names and changes, in JSON. It is NULL in older events.
ALTER TABLE audit_events ADD COLUMN story BLOB;

-- A key's maker in words.
ALTER TABLE api_keys ADD COLUMN made_by VARBINARY(1024) NOT NULL DEFAULT '';
UPDATE api_keys SET made_by = COALESCE((SELECT email FROM accounts WHERE accounts.tenant_id = 'platform' AND accounts.id = api_keys.maker), '')
  WHERE made_by = '' AND maker_key = '';
