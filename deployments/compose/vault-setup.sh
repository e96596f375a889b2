#!/bin/sh
# Initialises and unseals the Vault at VAULT_ADDR, and gives Grantkeep an AppRole.
# It is safe to run again. Usage: vault-setup.sh POLICY UNSEAL_DIR LOGIN_DIR
set -eu
umask 077
policy=$1 init=$2/init.txt role_id=$3/role-id secret_id=$3/secret-id

# vault status exits with 1 if there is no answer, and with 2 if Vault is sealed.
tries=60
until vault status >/dev/null 2>&1 || [ $? -eq 2 ]; do
  if [ $((tries -= 1)) -eq 0 ]; then
    echo "Vault does not answer at $VAULT_ADDR" >&2
    exit 1
  fi
  sleep 1
done

if [ ! -s "$init" ]; then
  vault operator init -key-shares=1 -key-threshold=1 >"$init"
fi
sed -n 's/^Unseal Key 1: //p' "$init" | tr -d '\n' | vault write sys/unseal key=- >/dev/null
VAULT_TOKEN=$(sed -n 's/^Initial Root Token: //p' "$init")
export VAULT_TOKEN

vault secrets list | grep -q '^transit/' || vault secrets enable transit
vault auth list | grep -q '^approle/' || vault auth enable approle
vault policy write grantkeep "$policy"
vault write auth/approle/role/grantkeep token_policies=grantkeep token_no_default_policy=true token_ttl=1h token_max_ttl=24h
# Whoever knows the role id can lock the role, so it is the random one that Vault has made.
vault read -field=role_id auth/approle/role/grantkeep/role-id >"$role_id"
if [ ! -s "$secret_id" ]; then
  vault write -f -field=secret_id auth/approle/role/grantkeep/secret-id >"$secret_id"
fi
chown 65532 "$role_id" "$secret_id"
