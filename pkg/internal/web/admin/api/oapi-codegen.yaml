package: api
output: api.gen.go
generate:
  models: true
  echo-server: true
output-options:
  overlay: {path: ../../../../adminclient/overlay.yaml}
  exclude-tags: [protocol]
  name-normalizer: ToCamelCaseWithInitialisms
