spring.security.oauth2.client:
  provider.acme.issuer-uri: ${ISSUER}
  registration:
    acme:
      client-id: ${CLIENT_ID}
      client-secret: ${CLIENT_SECRET}
      scope: openid,email
    acme-service:
      provider: acme
      client-id: ${CLIENT_ID}
      client-secret: ${CLIENT_SECRET}
      authorization-grant-type: client_credentials
      scope: orders
