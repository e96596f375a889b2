# An operation's first parameter would add an argument to its Go functions, and
# break the programs that call them. These take If-Match by a RequestEditorFn.
overlay: 1.0.0
info: {title: Keep released signatures, version: "1"}
actions:
  - {target: "$.paths['/admin/v1/tenants/{slug}/plugins/{name}'].put.parameters", remove: true}
  - {target: "$.paths['/admin/v1/tenants/{slug}/plugins/{name}'].delete.parameters", remove: true}
  - {target: "$.paths['/admin/v1/tenants/{slug}/clients/{client_id}/secrets'].post.parameters", remove: true}
  - {target: "$.paths['/admin/v1/tenants/{slug}/clients/{client_id}/secrets/{id}'].patch.parameters", remove: true}
  - {target: "$.paths['/admin/v1/tenants/{slug}/clients/{client_id}/secrets/{id}'].delete.parameters", remove: true}
  - {target: "$.paths['/admin/v1/tenants/{slug}/members/{id}'].patch.parameters", remove: true}
  - {target: "$.paths['/admin/v1/accounts/{id}'].patch.parameters", remove: true}
