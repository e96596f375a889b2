-- The accounts that an account's, or a member's, rights go back to.
ALTER TABLE accounts ADD COLUMN patrons BLOB;
ALTER TABLE members ADD COLUMN patrons BLOB;

-- The account that acted, since several can have the address in actor.
ALTER TABLE audit_events ADD COLUMN actor_id VARBINARY(32) NOT NULL DEFAULT '';
