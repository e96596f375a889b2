slug: acme
name: Acme Ltd
scopes:
  - name: read
    default: true
  - name: refund
    description: Give money back
    restricted: true
  - name: groups
    group_claims: true
roles:
  - name: cashier
    scope: refund
groups:
  - name: Büro/staff
    description: On the floor
    roles: [cashier]
    directory_groups: [ldap/floor]
  - name: guests
clients:
  - client_id: till
    token_endpoint_auth_method: none
    redirect_uris: [https://till.example.com/callback]
    scope: openid groups read refund
    description: The till
    logo_uri: https://till.example.com/logo.png
    allowed_groups: [Büro/staff]
    user_claims_in_id_token: true
    lifetimes:
      refresh_token: 7d
    attributes:
      lane: 4
      zip: 01234
      open: true
claims:
  - name: https://example.com/tier
    expression: |
      "cashier" in roles
        ? "gold"
        : "plain"
    in: [access_token, userinfo]
    scope: read
    clients: [till]
