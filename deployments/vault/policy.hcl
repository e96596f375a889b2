path "transit/keys/grantkeep-*" {
  capabilities = ["read", "update", "delete"]
  allowed_parameters = {
    "type"             = []
    "deletion_allowed" = []
  }
}
path "transit/sign/grantkeep-*"    { capabilities = ["update"] }
path "transit/encrypt/grantkeep-*" { capabilities = ["update"] }
path "transit/decrypt/grantkeep-*" { capabilities = ["update"] }

# Only for finding orphaned keys. It shows the names of all keys on the mount.
path "transit/keys" { capabilities = ["list"] }

# Also granted by Vault's default policy.
path "auth/token/lookup-self" { capabilities = ["read"] }
path "auth/token/renew-self"  { capabilities = ["update"] }
