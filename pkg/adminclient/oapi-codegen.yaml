package: adminclient
output: client.gen.go
generate:
  models: true
  client: true
output-options:
  overlay: {path: overlay.yaml}
  exclude-tags: [protocol]
  name-normalizer: ToCamelCaseWithInitialisms
  # "Client" is the OAuth client.
  client-type-name: RawClient
  content-types:
    JSON: ['^application/json$', '^application/merge-patch\+json$']
