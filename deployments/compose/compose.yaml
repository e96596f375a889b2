# Grantkeep with MySQL and Vault on one machine; see ../README.md.
name: grantkeep

services:
  grantkeep:
    image: grantkeep
    build:
      context: ../..
      dockerfile: deployments/Dockerfile
    environment:
      GRANTKEEP_PUBLIC_URL: http://localhost:8080
      GRANTKEEP_DATABASE_URL: mysql://grantkeep:${MYSQL_PASSWORD:?put it in .env}@mysql:3306/grantkeep
      GRANTKEEP_OPERATOR_TOKEN: ${GRANTKEEP_OPERATOR_TOKEN:?put it in .env}
      GRANTKEEP_KEYS: vault
      GRANTKEEP_VAULT_ROLE_ID_FILE: /run/vault-login/role-id
      GRANTKEEP_VAULT_SECRET_ID_FILE: /run/vault-login/secret-id
      GRANTKEEP_METRICS_LISTEN: 0.0.0.0:9090
      VAULT_ADDR: http://vault:8200
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - grantkeep:/var/lib/grantkeep
      - vault-login:/run/vault-login:ro
    read_only: true
    tmpfs:
      - /tmp # the plugins' sockets
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    stop_grace_period: 30s
    restart: unless-stopped
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/readyz"]
      interval: 5s
      start_period: 1m
    depends_on:
      mysql: {condition: service_healthy}
      vault-setup: {condition: service_completed_successfully}

  mysql:
    image: mysql:8.4
    environment:
      MYSQL_DATABASE: grantkeep
      MYSQL_USER: grantkeep
      MYSQL_PASSWORD: ${MYSQL_PASSWORD:?put it in .env}
      MYSQL_RANDOM_ROOT_PASSWORD: "yes"
    volumes:
      - mysql:/var/lib/mysql
    restart: unless-stopped
    healthcheck:
      # By TCP, which is off while the image sets the database up.
      test: [CMD, mysqladmin, ping, --silent, --host=127.0.0.1]
      interval: 5s
      start_period: 2m

  vault:
    image: &vault-image hashicorp/vault:1.20
    command: [server]
    cap_add: [IPC_LOCK]
    environment:
      VAULT_LOCAL_CONFIG: >-
        {"storage": {"file": {"path": "/vault/file"}},
        "listener": [{"tcp": {"address": "0.0.0.0:8200", "tls_disable": true}}],
        "api_addr": "http://vault:8200"}
    volumes:
      - vault:/vault/file
    restart: unless-stopped

  vault-setup:
    image: *vault-image
    entrypoint: [sh, /setup/vault-setup.sh, /setup/policy.hcl, /run/vault-unseal, /run/vault-login]
    user: root
    environment:
      VAULT_ADDR: http://vault:8200
    volumes:
      - ./vault-setup.sh:/setup/vault-setup.sh:ro
      - ../vault/policy.hcl:/setup/policy.hcl:ro
      - vault-unseal:/run/vault-unseal
      - vault-login:/run/vault-login
    depends_on: [vault]

volumes:
  grantkeep:
  mysql:
  vault:
  vault-unseal:
  vault-login:
