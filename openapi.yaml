openapi: 3.0.3
info:
  title: Grantkeep
  version: "1"
  license: {name: Apache-2.0}
  description: |
    The admin API, under `/admin/v1`, and each tenant's protocol endpoints.

    Send an API key, an account's session token or the operator token as `Authorization: Bearer`. Each admin operation
    names the least role that may call it in `x-role`: `viewer` < `admin` < `owner` < `operator`. `any` takes every
    credential, `account` only a session token, and `public` needs none. Another tenant's resources answer 404.
    While an account lacks a second factor that is required of it, its sessions and the keys that go back to it get 403
    with the type `urn:grantkeep:second-factor-required`.

    Errors are RFC 9457 problems, with `field` where one is at fault. A refused request changes nothing. Lists are
    paged: pass `next_cursor` as `cursor` until it is null. `PATCH` takes a JSON merge patch (RFC 7396), in which null
    restores a default; send the `ETag` of a `GET` as `If-Match` to refuse a lost update. A query parameter that an
    operation does not name is a 400, unless it starts with `_`. A caller over its rate gets 429 with `Retry-After`.
    An absent JSON body counts as `{}`, and outside `PATCH` an optional field that is null counts as absent.
servers:
  - url: /
security:
  - bearer: []
tags:
  - {name: tenants, description: Tenants and their settings.}
  - {name: scopes, description: The permissions that a tenant defines.}
  - {name: resources, description: "The APIs that tokens are issued for (RFC 8707)."}
  - {name: clients, description: Applications and their secrets.}
  - {name: users, description: Resource owners and their sessions.}
  - {name: groups, description: "Users' groups, and the roles that give them restricted scopes."}
  - {name: claims, description: Rules that give tokens the tenant's own claims.}
  - {name: grants, description: What has been granted to clients.}
  - {name: keys, description: Signing keys.}
  - {name: plugins, description: "Extension grants, authenticators and token hooks, and a tenant's own code for them."}
  - {name: access, description: "Credentials for this API, and for dynamic registration."}
  - {name: members, description: The accounts that run a tenant.}
  - {name: accounts, description: "Console accounts: sign-up, sign-in and recovery."}
  - {name: audit, description: Who changed what.}
  - {name: activity, description: "Sign-ins, and why requests were refused."}
  - {name: webhooks, description: "Events sent to the tenant, by the Standard Webhooks specification."}
  - {name: protocol, description: "OAuth 2.0 and OpenID Connect. A tenant with its own host has them without /t/{slug}."}

paths:
  /admin/v1/whoami:
    get:
      operationId: getCaller
      tags: [access]
      x-role: any
      summary: Say who the credential is
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/Caller"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants:
    get:
      operationId: listTenants
      tags: [tenants]
      x-role: operator
      summary: List tenants, by slug
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
        - {name: status, in: query, description: "active or suspended.", schema: {type: string}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/TenantList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createTenant
      tags: [tenants]
      x-role: operator
      summary: Create a tenant, with its first signing key
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/TenantCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Tenant"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: getTenant
      tags: [tenants]
      x-role: viewer
      summary: Read a tenant
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Tenant"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateTenant
      tags: [tenants]
      x-role: admin
      summary: Change a tenant
      description: >-
        Only an operator may change status, routing, domain, quota, plugin_offers and tenant_plugins. Suspending ends
        every grant and session. Changing the routing or domain changes the issuer, so access tokens issued before stop working.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/TenantPatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Tenant"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteTenant
      tags: [tenants]
      x-role: owner
      summary: Delete a tenant, with its rows and keys
      description: >-
        The tenant is out of service at once, and only an operator can use its slug again. What is left to delete goes
        in the background, after the site's tenant_restore_days, within which an operator can restore it.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/deleted-tenants:
    get:
      operationId: listDeletedTenants
      tags: [tenants]
      x-role: operator
      summary: List the deleted tenants that can be restored, by slug
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeletedTenantList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/deleted-tenants/{deleted_slug}:
    parameters:
      - {$ref: "#/components/parameters/DeletedSlug"}
    delete:
      operationId: purgeTenant
      tags: [tenants]
      x-role: operator
      summary: Destroy a deleted tenant's rows and keys now, and free its slug and domain
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/deleted-tenants/{deleted_slug}/restore:
    parameters:
      - {$ref: "#/components/parameters/DeletedSlug"}
    post:
      operationId: restoreTenant
      tags: [tenants]
      x-role: operator
      summary: Restore a deleted tenant
      description: >-
        It has its former status, issuer, keys, clients, users and members. Its users' grants and sessions stay ended.
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Tenant"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/scopes:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listScopes
      tags: [scopes]
      x-role: viewer
      summary: List scopes, by name
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ScopeList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createScope
      tags: [scopes]
      x-role: admin
      summary: Create a scope
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/ScopeCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Scope"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/scopes/{name}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: getScope
      tags: [scopes]
      x-role: viewer
      summary: Read a scope
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Scope"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateScope
      tags: [scopes]
      x-role: admin
      summary: Change a scope
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/ScopePatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Scope"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteScope
      tags: [scopes]
      x-role: admin
      summary: Delete a scope
      description: >-
        It is taken off every client, every role and the registration policy. While a resource or a claim rule lists it,
        the answer is 409.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/groups:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listGroups
      tags: [groups]
      x-role: viewer
      summary: List groups, by name
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/GroupList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createGroup
      tags: [groups]
      x-role: admin
      summary: Create a group
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/GroupCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Group"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/groups/{name}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: getGroup
      tags: [groups]
      x-role: viewer
      summary: Read a group
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Group"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateGroup
      tags: [groups]
      x-role: admin
      summary: Change a group
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/GroupPatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Group"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteGroup
      tags: [groups]
      x-role: admin
      summary: Delete a group
      description: Its members leave it. While a client has it in allowed_groups, the answer is 409.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/roles:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listUserRoles
      tags: [groups]
      x-role: viewer
      summary: List roles, by name
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/UserRoleList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createUserRole
      tags: [groups]
      x-role: admin
      summary: Create a role
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/UserRoleCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/UserRole"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/roles/{name}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: getUserRole
      tags: [groups]
      x-role: viewer
      summary: Read a role
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/UserRole"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateUserRole
      tags: [groups]
      x-role: admin
      summary: Change a role
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/UserRolePatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/UserRole"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteUserRole
      tags: [groups]
      x-role: admin
      summary: Delete a role
      description: It is taken from every group and user.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/claims:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listClaimRules
      tags: [claims]
      x-role: viewer
      summary: List claim rules, by name
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ClaimRuleList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createClaimRule
      tags: [claims]
      x-role: admin
      summary: Create a claim rule
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/ClaimRuleCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/ClaimRule"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/claims/{name}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: getClaimRule
      tags: [claims]
      x-role: viewer
      summary: Read a claim rule
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/ClaimRule"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateClaimRule
      tags: [claims]
      x-role: admin
      summary: Change a claim rule
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/ClaimRulePatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/ClaimRule"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteClaimRule
      tags: [claims]
      x-role: admin
      summary: Delete a claim rule
      description: Introspection and userinfo lose its claim at once.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/preview:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: previewClaims
      tags: [claims]
      x-role: viewer
      summary: Show the claims that a client would get
      description: As after an ordinary sign-in or, without a user, by client credentials. Nothing is issued.
      parameters:
        - {name: client_id, in: query, required: true, schema: {type: string, minLength: 1}}
        - {name: user_id, in: query, schema: {type: string, minLength: 1}}
        - {name: scope, in: query, description: "Space-separated. Default, all that the client may have.", schema: {type: string}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/Preview"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/resources:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listResources
      tags: [resources]
      x-role: viewer
      summary: List resources, oldest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ResourceList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createResource
      tags: [resources]
      x-role: admin
      summary: Create a resource
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/ResourceCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Resource"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/resources/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: getResource
      tags: [resources]
      x-role: viewer
      summary: Read a resource
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Resource"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateResource
      tags: [resources]
      x-role: admin
      summary: Change a resource
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/ResourcePatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Resource"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteResource
      tags: [resources]
      x-role: admin
      summary: Delete a resource
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/clients:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listClients
      tags: [clients]
      x-role: viewer
      summary: List clients, by id
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ClientList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createClient
      tags: [clients]
      x-role: admin
      summary: Create a client
      description: >-
        A generated secret is in this reply and no other.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/ClientCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Client"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/shut-out-clients:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listShutOutClients
      tags: [clients]
      x-role: viewer
      summary: List the clients that a profile shuts out, and why
      description: >-
        The answer is the same before the profile is turned on. A page looks at about 2,000 clients, so it can be
        empty and still have a next one.
      parameters:
        - {name: profile, in: query, description: "fapi2, the default and only one.", schema: {type: string}}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ShutOutClientList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/clients/{client_id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ClientID"}
    get:
      operationId: getClient
      tags: [clients]
      x-role: viewer
      summary: Read a client
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Client"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateClient
      tags: [clients]
      x-role: admin
      summary: Change a client
      description: >-
        Disabling a client, or making it public, ends its grants. One that comes to need a secret gets it in this reply.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/ClientPatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Client"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteClient
      tags: [clients]
      x-role: admin
      summary: Delete a client
      description: >-
        Its grants end.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/clients/{client_id}/secrets:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ClientID"}
    get:
      operationId: listClientSecrets
      tags: [clients]
      x-role: viewer
      summary: List a client's secrets, without their values
      description: The ETag is the client's, which changes with its secrets.
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/ClientSecretList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createClientSecret
      tags: [clients]
      x-role: admin
      summary: Add a secret
      description: >-
        A client can have five at once, so that it moves to a new one without downtime.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/json: {schema: {$ref: "#/components/schemas/ClientSecretCreate"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/ClientSecret"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/clients/{client_id}/secrets/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ClientID"}
      - {$ref: "#/components/parameters/ID"}
    patch:
      operationId: updateClientSecret
      tags: [clients]
      x-role: admin
      summary: Change when a secret expires
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/ClientSecretPatch"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ClientSecret"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteClientSecret
      tags: [clients]
      x-role: admin
      summary: Delete a secret
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/clients/{client_id}/playground-runs:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ClientID"}
    post:
      operationId: createPlaygroundRun
      tags: [clients]
      x-role: admin
      summary: Let a code flow return to the console's playground
      description: >-
        For 30 minutes, a request for a code with this PKCE challenge may have the playground's redirect URI. The client
        is not changed.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/PlaygroundRun"}}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/users:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listUsers
      tags: [users]
      x-role: viewer
      summary: List users, oldest first
      description: >-
        Among more than 10,000 users, q lists first those whose id, username, address, name or last name starts with
        it, and then those who only contain it.
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
        - {name: email, in: query, description: "The whole address. Only the case of A to Z may differ.", schema: {type: string, minLength: 1}}
        - {name: username, in: query, description: "The whole username, in any letter case.", schema: {type: string, minLength: 1}}
        - {name: group, in: query, description: "Members of this group, by an administrator or a directory.", schema: {type: string, minLength: 1}}
        - {name: role, in: query, description: Those to whom an administrator gave this role itself., schema: {type: string, minLength: 1}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/UserList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createUser
      tags: [users]
      x-role: admin
      summary: Create a user
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/UserCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/user-import:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: importUsers
      tags: [users]
      x-role: admin
      summary: Create users from a file, with their password hashes
      description: >-
        The body is CSV or JSON Lines of at most 64 MiB, told apart by its content. A file that cannot be read is
        refused whole. Otherwise each good row is imported and each bad one reported. A user who exists is left
        alone, so an import that stopped part-way can be sent again. A row may have groups, roles and attributes, and
        fails if it names an unknown group or role.
      parameters:
        - {name: dry_run, in: query, description: "Report what would happen, and change nothing.", schema: {type: boolean}}
        - {name: ignore, in: query, description: "Columns or keys to leave out, with commas between.", schema: {type: string}}
        - {name: progress, in: query, description: Answer with a line of JSON for each batch of rows., schema: {type: boolean}}
      requestBody:
        required: true
        content:
          application/octet-stream: {schema: {type: string, format: binary}}
      responses:
        "200":
          description: The report. With progress, the last line is the one whose state is not running.
          content:
            application/json: {schema: {$ref: "#/components/schemas/ImportReport"}}
            application/x-ndjson: {}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/users/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: getUser
      tags: [users]
      x-role: viewer
      summary: Read a user
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateUser
      tags: [users]
      x-role: admin
      summary: Change a user
      description: >-
        Disabling a user or setting a password ends the user's sessions and grants.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/UserPatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteUser
      tags: [users]
      x-role: admin
      summary: Delete a user
      description: >-
        The user's sessions and grants end.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/users/{id}/sessions:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: listSessions
      tags: [users]
      x-role: viewer
      summary: List a user's sign-in sessions, newest first
      parameters:
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/SessionList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/users/{id}/password-link:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    post:
      operationId: createPasswordLink
      tags: [users]
      x-role: admin
      summary: Invite a user who has no password, or make a reset link for one who has
      description: >-
        The link leads to a page on which the user chooses a password. It works once, an invitation for 7 days and a
        reset link for an hour. It ends with a newer link, a new password or address, disabling, suspension, and the
        key or member that made it. The answer is 409 for a user who is disabled or not local, and for mail without
        SMTP or without an address.
      requestBody:
        required: false
        content: {application/json: {schema: {$ref: "#/components/schemas/PasswordLinkCreate"}}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/PasswordLink"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/users/{id}/factors:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: listFactors
      tags: [users]
      x-role: viewer
      summary: List a user's second factors, oldest first
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/FactorList"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: resetFactors
      tags: [users]
      x-role: admin
      summary: Remove all of a user's second factors, for one who has lost them
      description: The user's sessions and grants end.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/users/{id}/identities:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: listIdentities
      tags: [users]
      x-role: viewer
      summary: List the plugins through which a user can sign in, by name
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/IdentityList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/users/{id}/identities/{name}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
      - {$ref: "#/components/parameters/Name"}
    delete:
      operationId: unlinkIdentity
      tags: [users]
      x-role: admin
      summary: Unlink a user from a plugin, other than the one that created the user
      description: The user's sessions and grants end.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/sessions/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: deleteSession
      tags: [users]
      x-role: admin
      summary: End a session, as a logout would
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/grants:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listGrants
      tags: [grants]
      x-role: viewer
      summary: List living grants, newest first
      description: >-
        A token from the client credentials grant has no record, so it is not listed.
      parameters:
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
        - {name: user_id, in: query, schema: {type: string, minLength: 1}}
        - {name: client_id, in: query, schema: {type: string, minLength: 1}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/GrantList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/grants/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: revokeGrant
      tags: [grants]
      x-role: admin
      summary: Revoke a grant and its tokens, and forget the user's consent
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/keys:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listKeys
      tags: [keys]
      x-role: viewer
      summary: List the published signing keys, oldest first
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/SigningKeyList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/keys/rotate:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: rotateKeys
      tags: [keys]
      x-role: admin
      summary: Replace signing keys
      requestBody:
        required: false
        content:
          application/json: {schema: {$ref: "#/components/schemas/KeyRotation"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/SigningKeyList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/keys/retire:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: retireKeys
      tags: [keys]
      x-role: admin
      summary: Retire the keys of an unused algorithm, without a successor
      description: >-
        While a setting or an administrator's client names the algorithm, the answer is 409. Self-registered clients that
        name it get the tenant's id_token_alg. The keys stop signing at once, and stay published until their last token
        has expired.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/KeyRetirement"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/SigningKeyList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/plugins:
    get:
      operationId: listPlugins
      tags: [plugins]
      x-role: operator
      summary: List the installed plugins, with their state on the node that answers
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/PluginList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listTenantPlugins
      tags: [plugins]
      x-role: viewer
      summary: List a tenant's own plugins and those offered to it, with its settings
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/TenantPluginList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins/{name}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: getTenantPlugin
      tags: [plugins]
      x-role: viewer
      summary: Read a tenant's settings of a plugin
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/TenantPlugin"}}}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: putTenantPlugin
      tags: [plugins]
      x-role: admin
      summary: Enable, disable or configure a plugin
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/TenantPluginPut"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/TenantPlugin"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteTenantPlugin
      tags: [plugins]
      x-role: admin
      summary: Disable a plugin and forget its settings
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins/{name}/code:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: getPluginCode
      tags: [plugins]
      x-role: admin
      summary: Read the code of a tenant's own plugin
      responses:
        "200":
          description: The code as it was uploaded, as an attachment.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content:
            text/javascript: {schema: {type: string, format: binary}}
            text/typescript: {schema: {type: string, format: binary}}
            application/wasm: {schema: {type: string, format: binary}}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: putPluginCode
      tags: [plugins]
      x-role: admin
      summary: Upload the code of a tenant's own plugin
      description: >-
        Source has at most 512 KiB, and a module 16 MiB. Code that does not compile or describe itself gets 422, with
        line and column, and the version before goes on. Sending the current code again changes nothing. A new plugin
        starts disabled, with no settings. The ETag is the code's version; If-Match "0" asks that there be none yet.
      parameters:
        - {name: keep_linked_users, in: query, description: "Lets a new plugin sign in the users who are linked to an earlier one of its name. Without it, such a name is a 409.", schema: {type: boolean}}
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: true
        content:
          text/javascript: {schema: {type: string, format: binary}}
          text/typescript: {schema: {type: string, format: binary}}
          application/wasm: {schema: {type: string, format: binary}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/TenantPlugin"}}}
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/TenantPlugin"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deletePluginCode
      tags: [plugins]
      x-role: admin
      summary: Delete a tenant's own plugin, with its versions, settings, log and store
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins/{name}/versions:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: listPluginVersions
      tags: [plugins]
      x-role: viewer
      summary: List the last 10 versions of a tenant's own plugin, newest first
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/PluginCodeList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins/{name}/versions/{version}/code:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
      - {name: version, in: path, required: true, schema: {type: integer, format: int64}}
    get:
      operationId: getPluginVersionCode
      tags: [plugins]
      x-role: admin
      summary: Read the code of one version
      responses:
        "200":
          description: The code as it was uploaded, as an attachment.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content:
            text/javascript: {schema: {type: string, format: binary}}
            text/typescript: {schema: {type: string, format: binary}}
            application/wasm: {schema: {type: string, format: binary}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins/{name}/rollback:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    post:
      operationId: rollBackPlugin
      tags: [plugins]
      x-role: admin
      summary: Make a new version from an earlier one's code
      description: >-
        The code is checked as an upload is. If-Match and the ETag are the code's.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/PluginRollback"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/TenantPlugin"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins/{name}/test:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    post:
      operationId: testPlugin
      tags: [plugins]
      x-role: admin
      summary: Call a draft, or the stored code, once
      description: >-
        Nothing is issued or saved, and the plugin's store is a scratch one; users, introspection and fetch are real.
        Code that fails, or does not compile, gets 200, and the failure ends the log.
      requestBody:
        required: false
        content:
          application/json: {schema: {$ref: "#/components/schemas/PluginTest"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/PluginTestOutcome"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/plugins/{name}/log:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    get:
      operationId: listPluginLog
      tags: [plugins]
      x-role: admin
      summary: Read the log and the failures of a tenant's own plugin, newest first
      parameters:
        - {name: level, in: query, description: "The least level to list: debug, info, warn, error or failure.", schema: {type: string}}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/PluginLogEntryList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/api-keys:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listAPIKeys
      tags: [access]
      x-role: viewer
      summary: List API keys, oldest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/APIKeyList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createAPIKey
      tags: [access]
      x-role: admin
      summary: Create an API key, of the caller's role or less
      description: >-
        It ends with the key or account that makes it. There may be 1,000.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/APIKeyCreate"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/APIKey"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/api-keys/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: deleteAPIKey
      tags: [access]
      x-role: admin
      summary: Revoke an API key, of the caller's role or less
      description: >-
        The keys, initial access tokens, invitations and reset links that it made end too, at any depth. If the caller
        is this key or stems from it, that is a rotation: the keys and initial access tokens pass to this key's own
        maker, and keep their expiry.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/registration-tokens:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listRegistrationTokens
      tags: [access]
      x-role: viewer
      summary: List initial access tokens, oldest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/APIKeyList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createRegistrationToken
      tags: [access]
      x-role: admin
      summary: Create an initial access token for dynamic registration
      description: >-
        It ends with the key or account that makes it. There may be 1,000.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/APIKeyCreate"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/APIKey"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/registration-tokens/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: deleteRegistrationToken
      tags: [access]
      x-role: admin
      summary: Revoke an initial access token
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/api-keys:
    get:
      operationId: listOperatorKeys
      tags: [access]
      x-role: operator
      summary: List operator API keys, oldest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/APIKeyList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createOperatorKey
      tags: [access]
      x-role: operator
      summary: Create an operator API key
      description: >-
        It ends with the key or account that makes it. There may be 1,000.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/APIKeyCreate"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/APIKey"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/api-keys/{id}:
    parameters:
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: deleteOperatorKey
      tags: [access]
      x-role: operator
      summary: Revoke an operator API key
      description: >-
        The keys, initial access tokens, invitations and reset links that it made end too, at any depth. If the caller
        is this key or stems from it, that is a rotation: the keys and initial access tokens pass to this key's own
        maker, and keep their expiry.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/audit:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listAuditEvents
      tags: [audit]
      x-role: viewer
      summary: Read a tenant's audit log, newest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Action"}
        - {$ref: "#/components/parameters/Actor"}
        - {$ref: "#/components/parameters/Since"}
        - {$ref: "#/components/parameters/Until"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/AuditEventList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/audit:
    get:
      operationId: listOperatorAuditEvents
      tags: [audit]
      x-role: operator
      summary: Read the operator's audit log, newest first
      description: >-
        It holds the creation and deletion of tenants, what operators change in them, and changes to what belongs to no
        tenant.
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Action"}
        - {$ref: "#/components/parameters/Actor"}
        - {$ref: "#/components/parameters/Since"}
        - {$ref: "#/components/parameters/Until"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/AuditEventList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/activity:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listActivity
      tags: [activity]
      x-role: viewer
      summary: Read a tenant's activity log, latest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
        - {name: type, in: query, description: "Such as signin or token.", schema: {type: string}}
        - {name: outcome, in: query, description: "success or failure.", schema: {type: string}}
        - {name: reason, in: query, description: "Text that the reason contains.", schema: {type: string}}
        - {name: client_id, in: query, description: "Only this client.", schema: {type: string}}
        - {name: user_id, in: query, description: "Only this user.", schema: {type: string}}
        - {name: request_id, in: query, description: "The X-Request-Id of a reply, which an error page shows too.", schema: {type: string}}
        - {name: plugin, in: query, description: "Only what this plugin took part in.", schema: {type: string}}
        - {$ref: "#/components/parameters/Since"}
        - {$ref: "#/components/parameters/Until"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ActivityList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/clients/{client_id}/usage:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ClientID"}
    get:
      operationId: listClientUsage
      tags: [activity]
      x-role: viewer
      summary: Count a client's tokens on each of the last 30 days, oldest first
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/ClientUsageList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/event-types:
    get:
      operationId: listEventTypes
      tags: [webhooks]
      x-role: any
      summary: List the events that a webhook can take
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/EventTypeList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/webhooks:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listWebhooks
      tags: [webhooks]
      x-role: viewer
      summary: List webhooks
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/WebhookList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createWebhook
      tags: [webhooks]
      x-role: admin
      summary: Create a webhook
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/WebhookCreate"}}
      responses:
        "201":
          description: Created.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Webhook"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/webhooks/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: getWebhook
      tags: [webhooks]
      x-role: viewer
      summary: Read a webhook
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Webhook"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateWebhook
      tags: [webhooks]
      x-role: admin
      summary: Change a webhook
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/WebhookPatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Webhook"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteWebhook
      tags: [webhooks]
      x-role: admin
      summary: Delete a webhook, and what it is still owed
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/webhooks/{id}/rotate:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    post:
      operationId: rotateWebhookSecret
      tags: [webhooks]
      x-role: admin
      summary: Give a webhook a new secret
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/WebhookRotation"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Webhook"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/webhooks/{id}/test:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    post:
      operationId: testWebhook
      tags: [webhooks]
      x-role: admin
      summary: Send the event webhook.test once, and report how it went
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/Delivery"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/webhooks/{id}/deliveries:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: listDeliveries
      tags: [webhooks]
      x-role: viewer
      summary: Read a webhook's delivery log, newest first
      parameters:
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
        - {name: status, in: query, description: "pending, delivered or failed.", schema: {type: string}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeliveryList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/webhooks/{id}/deliveries/{delivery_id}/replay:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
      - {name: delivery_id, in: path, required: true, schema: {type: string}}
    post:
      operationId: replayDelivery
      tags: [webhooks]
      x-role: admin
      summary: Send a delivery again, with the same webhook-id
      responses:
        "202":
          description: Queued.
          content: {application/json: {schema: {$ref: "#/components/schemas/Delivery"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/mails:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listMailKinds
      tags: [tenants]
      x-role: viewer
      summary: List the mails that users get, with their placeholders and standard texts
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/MailKindList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/mails/{name}/preview:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/Name"}
    post:
      operationId: previewMail
      tags: [tenants]
      x-role: viewer
      summary: Show a mail as a user would get it. Nothing is sent or saved
      description: Without a subject or a text, the tenant's own is shown, or else the standard one.
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/MailText"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/MailPreview"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/site:
    get:
      operationId: getSite
      tags: [accounts]
      x-role: public
      security: []
      summary: Say who may sign up, and whether the server sends mail
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/Site"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/signup:
    post:
      operationId: signUp
      tags: [accounts]
      x-role: public
      security: []
      summary: Create an account and its first tenant, all or nothing
      description: >-
        Only while sign-up is open. A server that sends mail answers 202, and creates nothing until the mailed link is
        confirmed.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/SignUp"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        "202": {description: Accepted.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/signup/confirm:
    post:
      operationId: confirmSignUp
      tags: [accounts]
      x-role: public
      security: []
      summary: Finish a sign-up, with the mailed token and the password chosen at sign-up
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/TokenAndPassword"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/login:
    post:
      operationId: logIn
      tags: [accounts]
      x-role: public
      security: []
      summary: Sign in to an account
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Credentials"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        "202":
          description: The password is right, and the account has a second factor. Go on with confirmLogIn.
          content: {application/json: {schema: {$ref: "#/components/schemas/PendingLogin"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/login/lookup:
    post:
      operationId: lookUpLogIn
      tags: [accounts]
      x-role: public
      security: []
      summary: Say which second factors can finish a sign-in
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/LinkToken"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/LoginChallenge"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/login/confirm:
    post:
      operationId: confirmLogIn
      tags: [accounts]
      x-role: public
      security: []
      summary: Finish a sign-in with a second factor
      description: >-
        A code works once. After ten wrong ones, an account gets one try in five minutes.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/SecondFactor"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/password-reset:
    post:
      operationId: requestPasswordReset
      tags: [accounts]
      x-role: public
      security: []
      summary: Mail a reset link, if the address has an account
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/ResetRequest"}}
      responses:
        "202": {description: Accepted.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/password-reset/confirm:
    post:
      operationId: resetPassword
      tags: [accounts]
      x-role: public
      security: []
      summary: Set a password with a reset link's token
      description: >-
        The account's sessions end. Its second factors stay.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/TokenAndPassword"}}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/join/lookup:
    post:
      operationId: lookUpInvitation
      tags: [accounts]
      x-role: public
      security: []
      summary: Say what an invitation's token offers
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/LinkToken"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/InvitationOffer"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/join:
    post:
      operationId: join
      tags: [accounts]
      x-role: public
      security: []
      summary: Accept an invitation or a set-up link with a new account
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Join"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account:
    get:
      operationId: getAccount
      tags: [accounts]
      x-role: account
      summary: Read the signed-in account, with its tenants
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/OwnAccount"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/session:
    delete:
      operationId: logOut
      tags: [accounts]
      x-role: account
      summary: End this session
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/password:
    post:
      operationId: changePassword
      tags: [accounts]
      x-role: account
      summary: Change the password
      description: >-
        Every session ends, and the reply has a new one.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/PasswordChange"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/email:
    post:
      operationId: changeEmail
      tags: [accounts]
      x-role: account
      summary: Change the e-mail address
      description: >-
        If the server sends mail, the new address gets a link, and nothing changes until it is used. Otherwise the address
        changes at once and is unverified; every session ends, and the reply has a new one.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/EmailChange"}}
      responses:
        "201":
          description: Changed.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        "202": {description: The link is on its way.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/email-change/confirm:
    post:
      operationId: confirmEmail
      tags: [accounts]
      x-role: public
      security: []
      summary: Finish a change of address with the link's token and the account's password
      description: >-
        The account's sessions and reset links end. Its former address is told, if it was verified.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/TokenAndPassword"}}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/delete:
    post:
      operationId: deleteOwnAccount
      tags: [accounts]
      x-role: account
      summary: Delete the signed-in account
      description: >-
        It leaves all its tenants, and the API keys and invitations that it made end. A tenant's only owner and the
        server's only operator get 409.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/PasswordProof"}}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/enrolment:
    get:
      operationId: getEnrolment
      tags: [accounts]
      x-role: account
      summary: Read the enrolment that this session has started
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: startEnrolment
      tags: [accounts]
      x-role: account
      summary: Start adding a passkey or an authenticator app
      description: >-
        This session then has ten minutes to finish with addOwnFactor.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/EnrolmentStart"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/factors:
    get:
      operationId: listOwnFactors
      tags: [accounts]
      x-role: account
      summary: List this account's second factors, oldest first
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/OwnFactors"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: addOwnFactor
      tags: [accounts]
      x-role: account
      summary: Finish adding a second factor
      description: >-
        Every session ends, and the reply has a new one. The first factor brings recovery codes.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/EnrolmentFinish"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/factors/{id}/remove:
    parameters:
      - {$ref: "#/components/parameters/ID"}
    post:
      operationId: removeOwnFactor
      tags: [accounts]
      x-role: account
      summary: Remove a second factor
      description: >-
        Every session ends, and the reply has a new one. The recovery codes go with the last factor, which stays (409)
        while the server or one of the account's tenants requires one.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/PasswordProof"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/recovery-codes:
    post:
      operationId: replaceRecoveryCodes
      tags: [accounts]
      x-role: account
      summary: Replace the recovery codes
      description: >-
        Every session ends, and the reply has a new one.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/PasswordProof"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountSession"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/invitations:
    post:
      operationId: acceptInvitation
      tags: [accounts]
      x-role: account
      summary: Accept an invitation to the address of this account
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/LinkToken"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/InvitationOffer"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/tenants:
    post:
      operationId: createOwnTenant
      tags: [accounts]
      x-role: account
      summary: Create a tenant that this account owns
      description: >-
        Unless the account is an operator's, the sign-up mode, reserved slugs and quotas apply.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/OwnTenantCreate"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/Membership"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/account/tenants/{slug}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    delete:
      operationId: leaveTenant
      tags: [accounts]
      x-role: account
      summary: Leave a tenant
      description: >-
        It may be suspended.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/members:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listMembers
      tags: [members]
      x-role: viewer
      summary: List members, oldest account first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/MemberList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: inviteMember
      tags: [members]
      x-role: owner
      summary: Invite a member
      description: >-
        Nobody becomes a member without the link, which works once, for seven days. It is mailed or, by a server without
        SMTP, returned. It ends with the key that makes it. A member's address gives 409. A tenant may have 1,000
        members and 1,000 open invitations.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/InvitationCreate"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/Invitation"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/members/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: getMember
      tags: [members]
      x-role: viewer
      summary: Read a member
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Member"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateMember
      tags: [members]
      x-role: owner
      summary: Change a member's role
      description: >-
        The last owner stays one. The API keys and invitations that the member made, and could no longer make, are
        revoked.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: true
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/MemberPatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Member"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: removeMember
      tags: [members]
      x-role: owner
      summary: Remove a member
      description: >-
        The last owner cannot be removed. The API keys and invitations that the member made are revoked. The header
        If-Match is honoured.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/members/{id}/reset-link:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    post:
      operationId: createMemberResetLink
      tags: [members]
      x-role: owner
      summary: Make a link that sets a member's password
      description: >-
        Only on a server without SMTP, and only for an account that this tenant invited into being and that belongs to
        no other. Never for the caller's own account, or that of its key's maker. It ends with the key or the right that
        makes it.
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/Link"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/invitations:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: listInvitations
      tags: [members]
      x-role: viewer
      summary: List open invitations, oldest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/InvitationList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/invitations/{id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: deleteInvitation
      tags: [members]
      x-role: owner
      summary: Withdraw an invitation
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/tenants/{slug}/usage:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: getUsage
      tags: [tenants]
      x-role: viewer
      summary: Count the replies of the token endpoint on each of the last 14 days
      description: >-
        Days are in UTC, oldest first. What other nodes have counted can be 30 seconds late.
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/UsageList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/accounts:
    get:
      operationId: listAccounts
      tags: [accounts]
      x-role: operator
      summary: List accounts, oldest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/AccountList"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/accounts/{id}:
    parameters:
      - {$ref: "#/components/parameters/ID"}
    get:
      operationId: getAccountByID
      tags: [accounts]
      x-role: operator
      summary: Read an account
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Account"}}}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      operationId: updateAccount
      tags: [accounts]
      x-role: operator
      summary: Change another account's rights
      description: >-
        An account that stops being an operator loses the API keys and invitations that it made.
      parameters:
        - {$ref: "#/components/parameters/IfMatch"}
      requestBody:
        required: false
        content:
          application/merge-patch+json: {schema: {$ref: "#/components/schemas/AccountPatch"}}
      responses:
        "200":
          description: OK.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Account"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteAccount
      tags: [accounts]
      x-role: operator
      summary: Delete another account, which must belong to no tenant
      description: >-
        The header If-Match is honoured.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/accounts/{id}/factors:
    parameters:
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: resetAccountFactors
      tags: [accounts]
      x-role: operator
      summary: Remove all of another account's second factors, for one who has lost them
      description: >-
        The account's sessions end.
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/accounts/{id}/reset-link:
    parameters:
      - {$ref: "#/components/parameters/ID"}
    post:
      operationId: createResetLink
      tags: [accounts]
      x-role: operator
      summary: Make a link that sets an account's password
      description: >-
        Never for the caller's own account, or that of its key's maker. It ends with the key or the right that makes it.
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/Link"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/invitations:
    get:
      operationId: listOperatorInvitations
      tags: [accounts]
      x-role: operator
      summary: List the operator's open invitations, oldest first
      parameters:
        - {$ref: "#/components/parameters/Search"}
        - {$ref: "#/components/parameters/Cursor"}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/InvitationList"}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createOperatorInvitation
      tags: [accounts]
      x-role: operator
      summary: Invite somebody to create tenants (role owner) or to be an operator
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/InvitationCreate"}}
      responses:
        "201":
          description: Created.
          content: {application/json: {schema: {$ref: "#/components/schemas/Invitation"}}}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/invitations/{id}:
    parameters:
      - {$ref: "#/components/parameters/ID"}
    delete:
      operationId: deleteOperatorInvitation
      tags: [accounts]
      x-role: operator
      summary: Withdraw one of the operator's invitations
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Problem"}
  /admin/v1/health:
    get:
      operationId: getHealth
      tags: [tenants]
      x-role: operator
      summary: Check the database and the key back end from the node that answers
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/HealthList"}}}
        default: {$ref: "#/components/responses/Problem"}

  /t/{slug}/authorize:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: authorize
      tags: [protocol]
      summary: Authorization endpoint (RFC 6749)
      security: []
      parameters:
        - {name: request, in: query, style: form, explode: true, schema: {$ref: "#/components/schemas/AuthorizationRequest"}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        3XX: {description: The answer goes to the client.}
        default: {$ref: "#/components/responses/PageError"}
    post:
      operationId: authorizeByForm
      tags: [protocol]
      summary: Authorization endpoint, by a form
      security: []
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/AuthorizationRequest"}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        3XX: {description: The answer goes to the client.}
        default: {$ref: "#/components/responses/PageError"}
  /t/{slug}/token:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: token
      tags: [protocol]
      summary: Token endpoint (RFC 6749)
      security: [{client: []}, {}]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/TokenRequest"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/TokenResponse"}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/revoke:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: revoke
      tags: [protocol]
      summary: Revoke a token (RFC 7009)
      security: [{client: []}, {}]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/TokenQuery"}}
      responses:
        "200": {description: Done.}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/introspect:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: introspect
      tags: [protocol]
      summary: Ask about a token (RFC 7662)
      security: [{client: []}, {}]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/TokenQuery"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {$ref: "#/components/schemas/Introspection"}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/jwks:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: jwks
      tags: [protocol]
      summary: Public signing keys (RFC 7517)
      security: []
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/.well-known/oauth-authorization-server:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: metadata
      tags: [protocol]
      summary: Server metadata (RFC 8414)
      security: []
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/.well-known/openid-configuration:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: discovery
      tags: [protocol]
      summary: OpenID Connect discovery
      security: []
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/userinfo:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: userInfo
      tags: [protocol]
      summary: Claims about the user (OpenID Connect)
      security: [{accessToken: []}]
      responses:
        "200":
          description: A JWT for a client with userinfo_signed_response_alg.
          content: {application/json: {schema: {type: object}}, application/jwt: {schema: {type: string}}}
        default: {$ref: "#/components/responses/OAuthError"}
    post:
      operationId: userInfoByForm
      tags: [protocol]
      summary: Claims about the user, with the token in the header or in a form
      security: [{accessToken: []}, {}]
      requestBody:
        required: false
        content:
          application/x-www-form-urlencoded: {schema: {type: object, properties: {access_token: {type: string}}}}
      responses:
        "200":
          description: A JWT for a client with userinfo_signed_response_alg.
          content: {application/json: {schema: {type: object}}, application/jwt: {schema: {type: string}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/par:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: pushAuthorization
      tags: [protocol]
      summary: Push an authorization request (RFC 9126)
      security: [{client: []}, {}]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/AuthorizationRequest"}}
      responses:
        "201":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/device_authorization:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: authorizeDevice
      tags: [protocol]
      summary: Start the device grant (RFC 8628)
      security: [{client: []}, {}]
      requestBody:
        required: false
        content:
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/DeviceRequest"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/device:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: devicePage
      tags: [protocol]
      summary: The page where a user enters a device's code
      security: []
      responses:
        "200": {$ref: "#/components/responses/Page"}
        3XX: {description: The answer goes to the client.}
        default: {$ref: "#/components/responses/PageError"}
    post:
      operationId: submitUserCode
      tags: [protocol]
      summary: That page's own form, which nothing else can send
      security: []
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded: {schema: {type: object, properties: {user_code: {type: string}, csrf: {type: string}}}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        3XX: {description: The answer goes to the client.}
        default: {$ref: "#/components/responses/PageError"}
  /t/{slug}/logout:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    get:
      operationId: logout
      tags: [protocol]
      summary: Sign out (OpenID Connect RP-Initiated Logout)
      security: []
      parameters:
        - {name: request, in: query, style: form, explode: true, schema: {$ref: "#/components/schemas/LogoutRequest"}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        3XX: {description: The answer goes to the client.}
        default: {$ref: "#/components/responses/PageError"}
    post:
      operationId: logoutByForm
      tags: [protocol]
      summary: Sign out, by a form
      security: []
      requestBody:
        required: false
        content:
          application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/LogoutRequest"}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        3XX: {description: The answer goes to the client.}
        default: {$ref: "#/components/responses/PageError"}
  /t/{slug}/register:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
    post:
      operationId: register
      tags: [protocol]
      summary: Register a client (RFC 7591)
      security: [{accessToken: []}, {}]
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/ClientMetadata"}}
      responses:
        "201":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
  /t/{slug}/register/{client_id}:
    parameters:
      - {$ref: "#/components/parameters/Slug"}
      - {$ref: "#/components/parameters/ClientID"}
    get:
      operationId: readRegistration
      tags: [protocol]
      summary: Read a registration (RFC 7592)
      security: [{accessToken: []}]
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
    put:
      operationId: updateRegistration
      tags: [protocol]
      summary: Replace a registration (RFC 7592)
      security: [{accessToken: []}]
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/ClientMetadata"}}
      responses:
        "200":
          description: OK.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/OAuthError"}
    delete:
      operationId: deleteRegistration
      tags: [protocol]
      summary: Delete a registration (RFC 7592)
      security: [{accessToken: []}]
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/OAuthError"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: "An API key, a session token or the operator token."}
    client: {type: http, scheme: basic, description: "A client's id and secret. They may go in the body instead."}
    accessToken: {type: http, scheme: bearer, description: An access token or a registration token of the tenant.}

  parameters:
    Slug: {name: slug, in: path, required: true, schema: {type: string}}
    DeletedSlug: {name: deleted_slug, in: path, required: true, schema: {type: string}}
    ID: {name: id, in: path, required: true, schema: {type: string}}
    Name: {name: name, in: path, required: true, schema: {type: string}}
    ClientID: {name: client_id, in: path, required: true, schema: {type: string}}
    Search: {name: q, in: query, description: "Keeps the items whose names or ids contain this, in any letter case.", schema: {type: string}}
    Cursor: {name: cursor, in: query, description: The next_cursor of the page before., schema: {type: string}}
    Limit: {name: limit, in: query, description: "The most items on a page; 50 if absent. A page of large items has fewer.", schema: {type: integer, minimum: 1, maximum: 1000}}
    Action: {name: action, in: query, description: "One action, such as client.create.", schema: {type: string}}
    Actor: {name: actor, in: query, description: "An event's actor, or its actor_id.", schema: {type: string}}
    Since: {name: since, in: query, allowEmptyValue: true, schema: {type: string, format: date-time}}
    Until: {name: until, in: query, allowEmptyValue: true, schema: {type: string, format: date-time}}
    IfMatch: {name: If-Match, in: header, description: "The ETag that was read. If it has changed, the answer is 412.", schema: {type: string}}

  headers:
    ETag: {description: The version of the resource., required: true, schema: {type: string}}

  responses:
    Problem:
      description: Refused.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    OAuthError:
      description: Refused.
      content: {application/json: {schema: {$ref: "#/components/schemas/OAuthError"}}}
    Page:
      description: A page for the person at the browser.
      content: {text/html: {schema: {type: string}}}
    PageError:
      description: Refused. JSON if the issuer is unknown, suspended or over its rate, and Accept does not name text/html.
      content: {text/html: {schema: {type: string}}, application/json: {schema: {$ref: "#/components/schemas/OAuthError"}}}

  schemas:
    Problem:
      type: object
      required: [type, title, status, detail]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string, description: "What was wrong, and what to do."}
        field: {type: string, description: "The value at fault, such as redirect_uris[0]."}
        line: {type: integer, description: "Where a plugin's source is at fault, counting from 1."}
        column: {type: integer}
    Warning:
      type: object
      description: A value that is stored, but is unlikely to do what was meant.
      required: [field, detail]
      properties:
        field: {type: string}
        detail: {type: string}
    Caller:
      type: object
      required: [actor, operator]
      properties:
        actor: {type: string, description: As in the audit log.}
        actor_id: {type: string, description: "The account's id, for a session."}
        operator: {type: boolean}
        tenant: {type: string, description: The slug of an API key's tenant.}
        role: {type: string, description: An API key's role there.}
    Quota:
      type: object
      description: Bounds that the operator sets. Zero is none.
      properties:
        clients: {type: integer, description: Administrators' and self-registered ones together.}
        users: {type: integer}
        requests_per_second: {type: integer, description: "To the protocol endpoints, on each node, with bursts of twice as many."}
    Lifetimes:
      type: object
      description: In seconds.
      properties:
        access_token: {type: integer, description: Default 3600; at most 86400.}
        id_token: {type: integer, description: Default 3600; at most 86400.}
        code: {type: integer, description: Default 60; at most 600.}
        refresh_token: {type: integer, description: How long one may lie unused. Default 30 days.}
        refresh_grace: {type: integer, description: How long a rotated refresh token still works. Default 10; at most 300.}
        grant: {type: integer, description: How long refreshing can keep a grant alive. Default 365 days.}
        session: {type: integer, description: Default 12 hours.}
    Policy:
      type: object
      properties:
        strict: {type: boolean, description: "RFC 9700: no implicit or password grant, and PKCE for every client."}
        require_par: {type: boolean, description: Every authorization request must be pushed.}
        require_dpop_nonce: {type: boolean, description: Every DPoP proof must carry a nonce from the server.}
        profile: {type: string, description: "fapi2 enforces the FAPI 2.0 Security Profile, whatever the other settings say. Absent or empty for none."}
    Signing:
      type: object
      properties:
        access_token_alg: {type: string, description: "Default ES256. One of RS256, ES256, PS256, EdDSA."}
        id_token_alg: {type: string, description: "Default RS256. One of RS256, ES256, PS256, EdDSA."}
        rotation_days: {type: integer, description: The age at which a key is replaced. Default 90; zero is never.}
    Features:
      type: object
      description: "Optional protocols. On by default are oidc, device, par, dpop, private_key_jwt and resource_indicators."
      properties:
        oidc: {type: boolean}
        device: {type: boolean}
        par: {type: boolean}
        dpop: {type: boolean}
        private_key_jwt: {type: boolean}
        resource_indicators: {type: boolean}
        client_id_documents: {type: boolean}
        mutual_tls: {type: boolean, description: "RFC 8705. Off by default."}
        request_objects: {type: boolean, description: Signed authorization requests (RFC 9101).}
        jarm: {type: boolean, description: "Signed authorization responses, for a request with response_mode=jwt."}
    RegistrationPolicy:
      type: object
      description: Limits on clients that register themselves, dynamically or by a metadata document.
      properties:
        mode: {type: string, description: "Of dynamic registration. Default closed. One of closed, token, open."}
        grant_types: {type: array, items: {type: string}, description: All that such a client may use.}
        scope: {type: string, description: "All that such a client may have, space-separated."}
        id_token_algs: {type: array, items: {type: string}, description: "What such a client may have its ID tokens signed with, beside the two algorithms under signing."}
        max_clients: {type: integer, description: Default 1000.}
        unused_lifetime: {type: integer, description: Seconds that such a client is kept without getting a token. Default 30 days; a day at most before its first.}
    Branding:
      type: object
      properties:
        display_name: {type: string, description: Shown in place of the tenant's name.}
        logo_url: {type: string, description: An https URL.}
        color: {type: string, description: "Of the main button, as #rrggbb."}
    SignIn:
      type: object
      description: What a tenant's users can and must do on its pages.
      properties:
        second_factor: {type: string, description: "Default optional: asked of the users who have set one up. One of off, optional, required."}
        passkeys: {type: boolean, description: Default true.}
        totp: {type: boolean, description: "Authenticator apps, with recovery codes. Default true."}
        self_registration: {type: boolean, description: Needs SMTP. Default false.}
        password_reset: {type: boolean, description: Needs SMTP. Default true.}
        account_page: {type: boolean, description: Default true.}
        min_password_length: {type: integer, description: Of the passwords that users choose. Default 8.}
    MutualTLS:
      type: object
      properties:
        certificate_authorities: {type: string, description: "Up to 20 certificates in PEM, which vouch for clients that use tls_client_auth."}
    AuthorizationDetailsType:
      type: object
      required: [type]
      properties:
        type: {type: string}
        description: {type: string, description: Heads such details on the consent page.}
        required: {type: array, items: {type: string}, description: The fields that such details must have.}
        fields: {type: array, items: {type: string}, description: "The others that they may have. With none, any is accepted."}
    AuthorizationDetails:
      type: array
      description: RFC 9396.
      items: {type: object, additionalProperties: true}
    Console:
      type: object
      description: The rules for the tenant's members. Only an owner may change them.
      properties:
        require_second_factor: {type: boolean, description: "A member without one, and the API keys that go back to that member, can do nothing in the tenant."}
    TenantPatch:
      type: object
      properties: &tenant
        name: {type: string}
        status: {type: string, description: "One of active, suspended."}
        routing: {type: string, description: "Setting a domain sets it too. One of path, subdomain, domain."}
        domain: {type: string, description: A host name that is the tenant's alone.}
        quota: {$ref: "#/components/schemas/Quota"}
        plugin_offers: {type: object, additionalProperties: {type: boolean}, description: "Whether the tenant may use a plugin, by name. For others, their installation decides."}
        tenant_plugins: {type: string, description: "Whether the tenant's own code may run: on or off. Unset, the node's --tenant-plugins decides."}
        lifetimes: {$ref: "#/components/schemas/Lifetimes"}
        policy: {$ref: "#/components/schemas/Policy"}
        signing: {$ref: "#/components/schemas/Signing"}
        features: {$ref: "#/components/schemas/Features"}
        registration: {$ref: "#/components/schemas/RegistrationPolicy"}
        branding: {$ref: "#/components/schemas/Branding"}
        mail: {$ref: "#/components/schemas/Mail"}
        sign_in: {$ref: "#/components/schemas/SignIn"}
        mutual_tls: {$ref: "#/components/schemas/MutualTLS"}
        console: {$ref: "#/components/schemas/Console"}
        authorization_details_types: {type: array, items: {$ref: "#/components/schemas/AuthorizationDetailsType"}, description: "Up to 50. With none, rich authorization requests (RFC 9396) are off."}
        authenticators: {type: array, items: {type: string}, description: "The order of the ways to sign in. local is the built-in user store, which is off unless listed; enabled plugins that are not listed come last."}
    TenantCreate:
      type: object
      required: [slug, name]
      properties:
        slug: {type: string, description: "Lower-case letters, digits and hyphens. It cannot be changed."}
        <<: *tenant
    Tenant:
      type: object
      required: [id, slug, issuer, name, status, routing, quota, lifetimes, policy, signing, features, registration, branding, sign_in, authenticators, created_at, updated_at]
      properties:
        id: {type: string}
        slug: {type: string}
        issuer: {type: string}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        warnings: {type: array, items: {$ref: "#/components/schemas/Warning"}, description: Not in a list of tenants.}
        <<: *tenant
    TenantList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Tenant"}}
        next_cursor: {type: string, nullable: true}
        total: &total {type: integer, description: "How many items match q and the filters, on all pages together. Absent if the list has over 10,000 without q."}
    DeletedTenant:
      type: object
      required: [id, slug, name, deleted_at, restorable_until]
      properties:
        id: {type: string}
        slug: {type: string}
        name: {type: string}
        deleted_at: {type: string, format: date-time}
        restorable_until: {type: string, format: date-time}
    DeletedTenantList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/DeletedTenant"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    ScopePatch:
      type: object
      properties: &scope
        description: {type: string, description: Shown on the consent page.}
        default: {type: boolean, description: "Granted to a request that names no scope, if the client may have it."}
        restricted: {type: boolean, description: Granted for a user only through a role.}
        group_claims: {type: boolean, description: For a scope named groups. It then gives the claims that the standard one does.}
    ScopeCreate:
      type: object
      required: [name]
      properties:
        name: {type: string, description: "Case-sensitive printable ASCII, without spaces, commas, double quotes or backslashes."}
        <<: *scope
    Scope:
      type: object
      required: [name, description, default]
      properties:
        name: {type: string}
        <<: *scope
    ScopeList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Scope"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    GroupPatch:
      type: object
      properties: &group
        description: {type: string}
        roles: {type: array, items: {type: string}, description: The roles of every member.}
        directory_groups: {type: array, items: {type: string}, description: "Groups elsewhere whose members are in this one too, such as ldap/ops or oidc:corp/admins."}
    GroupCreate:
      type: object
      required: [name]
      properties:
        name: {type: string, description: "Case-sensitive, at most 200 bytes, and never changed."}
        <<: *group
    Group:
      type: object
      required: [name, description, roles, directory_groups]
      properties:
        name: {type: string}
        <<: *group
    GroupList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Group"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    UserRolePatch:
      type: object
      properties: &userRole
        description: {type: string}
        scope: {type: string, description: "The restricted scopes that it allows, space-separated."}
    UserRoleCreate:
      type: object
      required: [name]
      properties:
        name: {type: string, description: "Case-sensitive, at most 200 bytes, and never changed."}
        <<: *userRole
    UserRole:
      type: object
      required: [name, description, scope]
      properties:
        name: {type: string}
        <<: *userRole
    UserRoleList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/UserRole"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    ClaimRulePatch:
      type: object
      properties: &claimRule
        expression: {type: string, description: "The value, in CEL. If it is missing, so is the claim."}
        in: {type: array, items: {type: string}, description: "One or more of access_token, id_token, userinfo."}
        scope: {type: string, description: "Only for tokens with one of these scopes, space-separated."}
        clients: {type: array, items: {type: string}, description: "Only for these clients, if there are any."}
    ClaimRuleCreate:
      type: object
      required: [name, expression, in]
      properties:
        name: {type: string, description: "Case-sensitive, at most 200 bytes, and never changed."}
        <<: *claimRule
    ClaimRule:
      type: object
      required: [name, expression, in, scope, clients]
      properties:
        name: {type: string}
        <<: *claimRule
    ClaimRuleList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/ClaimRule"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    PreviewClaim:
      type: object
      required: [name, value, source]
      properties:
        name: {type: string}
        value: {}
        source: {type: string, description: "One of rule (that of this name), groups, user."}
    Preview:
      type: object
      description: The claims that every token has, such as iss and sub, are left out.
      required: [scope]
      properties:
        scope: {type: string, description: What would be granted.}
        refusal: {type: string, description: Why no token would be issued.}
        access_token: {type: array, items: {$ref: "#/components/schemas/PreviewClaim"}}
        id_token: {type: array, items: {$ref: "#/components/schemas/PreviewClaim"}, description: Only with a user and openid.}
        userinfo: {type: array, items: {$ref: "#/components/schemas/PreviewClaim"}, description: Only with a user and openid.}
    Attributes:
      type: object
      description: Up to 8 KiB of JSON, for claim rules.
      additionalProperties: true
    ClientLifetimes:
      type: object
      description: Seconds, in place of the tenant's.
      properties:
        access_token: {type: integer}
        id_token: {type: integer}
        refresh_token: {type: integer}
        grant: {type: integer}
    ResourcePatch:
      type: object
      properties: &resource
        name: {type: string}
        scope: {type: string, description: "The API's scopes, space-separated. A client needs one of them to get a token for it; with none, every client can."}
    ResourceCreate:
      type: object
      required: [uri]
      properties:
        uri: {type: string, description: "The resource indicator, and the aud of its tokens."}
        <<: *resource
    Resource:
      type: object
      required: [id, uri, name, scope]
      properties:
        id: {type: string}
        uri: {type: string}
        <<: *resource
    ResourceList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Resource"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    ClientMetadata:
      type: object
      description: What a client can say about itself (RFC 7591).
      properties: &metadata
        client_name: {type: string}
        redirect_uris: {type: array, items: {type: string}}
        grant_types: {type: array, items: {type: string}, description: "Default authorization_code. Also implicit, password, client_credentials, refresh_token and the URIs of extension grants."}
        response_types: {type: array, items: {type: string}, description: Derived from grant_types and scope if absent.}
        scope: {type: string, description: "All that the client may ask for, space-separated. Default, the tenant's default scopes when it is created."}
        token_endpoint_auth_method: {type: string, description: "none makes a public client. A secret is accepted by Basic and in the body alike. One of client_secret_basic, client_secret_post, private_key_jwt, tls_client_auth, self_signed_tls_client_auth, none."}
        application_type: {type: string, description: "web refuses custom schemes. One of web, native."}
        jwks: {type: object, additionalProperties: true, description: "Public keys for private_key_jwt, or with their certificates in x5c for self_signed_tls_client_auth."}
        jwks_uri: {type: string}
        id_token_signed_response_alg: {type: string, description: "Default, the tenant's. One of RS256, ES256, PS256, EdDSA."}
        post_logout_redirect_uris: {type: array, items: {type: string}}
        backchannel_logout_uri: {type: string}
        require_pushed_authorization_requests: {type: boolean}
        dpop_bound_access_tokens: {type: boolean}
        tls_client_auth_subject_dn: {type: string, description: "As RFC 4514 writes it. tls_client_auth needs this or one of the four alternative names."}
        tls_client_auth_san_dns: {type: string}
        tls_client_auth_san_uri: {type: string}
        tls_client_auth_san_ip: {type: string}
        tls_client_auth_san_email: {type: string}
        tls_client_certificate_bound_access_tokens: {type: boolean}
        request_uris: {type: array, items: {type: string}, description: Up to 20 https URLs that its request objects may be fetched from.}
        request_object_signing_alg: {type: string, description: "The only algorithm of its request objects. One of RS256, RS384, RS512, PS256, PS384, PS512, ES256, ES384, ES512, EdDSA, Ed25519."}
        require_signed_request_object: {type: boolean, description: Every authorization request must be a request object.}
        authorization_signed_response_alg: {type: string, description: "For JARM. Default, that of its ID tokens. One of RS256, ES256, PS256, EdDSA."}
        userinfo_signed_response_alg: {type: string, description: "Makes the reply of userinfo a JWT. One of RS256, ES256, PS256, EdDSA."}
        frontchannel_logout_uri: {type: string, description: Is loaded in a frame when the user signs out.}
        frontchannel_logout_session_required: {type: boolean, description: Adds iss and sid to that address.}
        default_max_age: {type: integer, description: Seconds. Stands for max_age in a request that has none.}
        subject_type: {type: string, description: "Default public. A change of it, or of the sector, gives every user another sub and ends the client's grants. One of public, pairwise."}
        policy_uri: {type: string, description: "Its privacy policy, which the consent page links to."}
        tos_uri: {type: string, description: "Its terms of service, likewise."}
        sector_identifier_uri: {type: string, description: "Pairwise clients with the same host here get the same subjects. Default, the host of the redirect URIs."}
    ClientPatch:
      type: object
      properties: &client
        <<: *metadata
        disabled: {type: boolean}
        pkce_exempt: {type: boolean, description: "Lets a public client do without PKCE, unless the tenant is strict."}
        skip_consent: {type: boolean, description: For the tenant's own applications.}
        access_token_format: {type: string, description: "Default jwt. One of jwt, opaque."}
        scope_fixed: {type: boolean, description: "Keeps a self-registered client to its scope. Changing the scope sets it."}
        description: {type: string, description: Shown on the consent page.}
        logo_uri: {type: string, description: Shown on the sign-in and consent pages.}
        allowed_groups: {type: array, items: {type: string}, description: "If there are any, only their members can use the client."}
        user_claims_in_id_token: {type: boolean, description: Puts in the ID token what the scope gives at userinfo.}
        reuse_refresh_tokens: {type: boolean, description: Turns rotation off. Only for a confidential client.}
        lifetimes: {$ref: "#/components/schemas/ClientLifetimes"}
        authorization_details_types: {type: array, items: {type: string}, description: The tenant's types that it may ask for.}
        attributes: {$ref: "#/components/schemas/Attributes"}
    ClientCreate:
      type: object
      properties:
        client_id: {type: string, description: Generated if absent.}
        client_secret: {type: string, description: "Generated if absent, which is stronger. At least 8 characters."}
        <<: *client
    Client:
      type: object
      required: [client_id, client_name, redirect_uris, grant_types, response_types, scope, token_endpoint_auth_method, disabled, pkce_exempt, skip_consent, access_token_format, origin, created_at, updated_at]
      properties:
        client_id: {type: string}
        client_secret: {type: string, description: Only in the reply that generates it.}
        origin: {type: string, description: "Who registered it. One of admin, dynamic, document."}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time, description: When a self-registered client is deleted unless it is used.}
        warnings: {type: array, items: {$ref: "#/components/schemas/Warning"}, description: Not in a list of clients.}
        <<: *client
    ClientList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Client"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    ShutOutClient:
      type: object
      required: [client_id, client_name, reasons]
      properties:
        client_id: {type: string}
        client_name: {type: string}
        reasons: {type: array, items: {$ref: "#/components/schemas/Warning"}}
    ShutOutClientList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/ShutOutClient"}}
        next_cursor: {type: string, nullable: true}
    PlaygroundRun:
      type: object
      required: [code_challenge]
      properties:
        code_challenge: {type: string, description: By the method S256.}
    ClientSecretCreate:
      type: object
      properties:
        client_secret: {type: string, description: Generated if absent.}
        expires_at: {type: string, format: date-time}
        expire_others_at: {type: string, format: date-time, description: "When the client's other secrets stop working, at the latest."}
    ClientSecretPatch:
      type: object
      properties:
        expires_at: {type: string, format: date-time}
    ClientSecret:
      type: object
      required: [id, created_at]
      properties:
        id: {type: string}
        client_secret: {type: string, description: Only in the reply that generates it.}
        created_at: {type: string, format: date-time}
        last_used_at: {type: string, format: date-time, description: Only in a list.}
        expires_at: {type: string, format: date-time}
    ClientSecretList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/ClientSecret"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    Address:
      type: object
      properties:
        formatted: {type: string}
        street_address: {type: string}
        locality: {type: string}
        region: {type: string}
        postal_code: {type: string}
        country: {type: string}
    Profile:
      type: object
      description: The other standard claims of OpenID Connect.
      properties:
        given_name: {type: string}
        family_name: {type: string}
        middle_name: {type: string}
        nickname: {type: string}
        profile: {type: string}
        picture: {type: string}
        website: {type: string}
        gender: {type: string}
        birthdate: {type: string}
        zoneinfo: {type: string}
        locale: {type: string}
        phone_number: {type: string}
        phone_number_verified: {type: boolean, description: "Changing phone_number clears it, unless it is sent too."}
        address: {$ref: "#/components/schemas/Address"}
    User:
      type: object
      required: [id, username, authenticator, email_verified, disabled, profile, created_at, updated_at]
      properties:
        id: {type: string, description: The sub of the user's tokens.}
        authenticator: {type: string, description: "local, or the plugin that created the user."}
        has_password: {type: boolean}
        directory_groups: {type: array, items: {type: string}, description: "The user's groups at directories, as they last reported them."}
        effective_groups: {type: array, items: {type: string}, description: "groups, and those that the user's own directory leads to."}
        effective_roles: {type: array, items: {type: string}, description: "roles, and those of effective_groups."}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        <<: &user
          username: {type: string, description: Unique in any letter case; no spaces.}
          name: {type: string}
          email: {type: string}
          email_verified: {type: boolean, description: "Changing email clears it, unless it is sent too."}
          disabled: {type: boolean}
          profile: {$ref: "#/components/schemas/Profile"}
          groups: {type: array, items: {type: string}, description: Those that an administrator gave.}
          roles: {type: array, items: {type: string}, description: "Those that an administrator gave, besides the groups'."}
          attributes: {$ref: "#/components/schemas/Attributes"}
    UserCreate:
      type: object
      required: [username]
      properties:
        password: {type: string, x-go-type-skip-optional-pointer: true, description: "6 to 512 characters. Without one, the user needs an invitation."}
        <<: *user
    UserPatch:
      type: object
      properties:
        password: {type: string}
        <<: *user
    UserList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/User"}}
        next_cursor: {type: string, nullable: true}
        partial: {type: boolean, description: "True if the search stopped before it had looked at everything. Go on with next_cursor."}
    PasswordLinkCreate:
      type: object
      properties:
        mail: {type: boolean, description: "Mail the link to the user, and do not show it. Using it then confirms the address."}
    PasswordLink:
      type: object
      required: [kind, mailed, expires_at]
      properties:
        kind: {type: string, description: "invitation if the user has no password yet, or else reset."}
        mailed: {type: boolean}
        link: {type: string, description: Only if it was not mailed.}
        expires_at: {type: string, format: date-time}
    ImportReport:
      type: object
      required: [state, dry_run, rows, created, without_password, existing, failed, errors]
      properties:
        state: {type: string, description: "One of running, finished, stopped."}
        detail: {type: string, description: Why it stopped.}
        dry_run: {type: boolean}
        rows: {type: integer, description: "In the file. Once finished, the sum of created, existing and failed."}
        created: {type: integer}
        without_password: {type: integer, description: Those of the created who must reset their password to sign in.}
        existing: {type: integer, description: "Rows whose username is taken, and that changed nothing."}
        failed: {type: integer}
        errors: {type: array, items: {$ref: "#/components/schemas/ImportError"}, description: The first 1000. Empty while running.}
    ImportError:
      type: object
      required: [line, detail]
      properties:
        line: {type: integer, description: "Where the row begins in the file, from 1."}
        field: {type: string}
        detail: {type: string}
    Session:
      type: object
      required: [id, user_id, authenticator, authenticated_at, address, user_agent, created_at, expires_at]
      properties:
        id: {type: string}
        user_id: {type: string}
        authenticator: {type: string}
        authenticated_at: {type: string, format: date-time}
        address: {type: string}
        user_agent: {type: string}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
    SessionList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Session"}}
        next_cursor: {type: string, nullable: true}
    Factor:
      type: object
      required: [id, kind, name, created_at]
      properties:
        id: {type: string}
        kind: {type: string, description: "One of passkey, totp, recovery."}
        name: {type: string}
        created_at: {type: string, format: date-time}
        used_at: {type: string, format: date-time}
    FactorList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Factor"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    Identity:
      type: object
      required: [authenticator]
      properties:
        authenticator: {type: string, description: The plugin's name.}
    IdentityList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Identity"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    Grant:
      type: object
      required: [id, client_id, subject, grant_type, scope, refreshable, created_at, expires_at]
      properties:
        id: {type: string}
        client_id: {type: string}
        subject: {type: string}
        user_id: {type: string}
        grant_type: {type: string}
        scope: {type: string, description: What the client may still have of the scope that was granted.}
        refusal: {type: string, description: "Why the settings of now refuse the grant, if they do. It works again if they change back."}
        resources: {type: array, items: {type: string}}
        authorization_details: {$ref: "#/components/schemas/AuthorizationDetails"}
        refreshable: {type: boolean}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
    GrantList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Grant"}}
        next_cursor: {type: string, nullable: true}
    SigningKey:
      type: object
      required: [kid, alg, state, created_at, activates_at]
      properties:
        kid: {type: string}
        alg: {type: string}
        state: {type: string, description: "One of pending, active, retiring."}
        created_at: {type: string, format: date-time}
        activates_at: {type: string, format: date-time}
        retires_at: {type: string, format: date-time, description: When it leaves the JWKS.}
        rotates_at: {type: string, format: date-time, description: When it is due to be replaced.}
    SigningKeyList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/SigningKey"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    KeyRotation:
      type: object
      properties:
        alg: {type: string, description: "Only the key of this algorithm. Default, all."}
        activate_after: {type: integer, description: "Seconds for which the new keys are published before they sign. Default 600, twice as long as a JWKS may be cached; at least 3."}
        emergency: {type: boolean, description: "Sign with the new keys now and withdraw the old ones, so that the JWTs they signed stop working."}
    KeyRetirement:
      type: object
      required: [alg]
      properties:
        alg: {type: string}
        emergency: {type: boolean, description: "Withdraw the keys now, so that the JWTs they signed stop working."}
    PluginSetting:
      type: object
      required: [name, type, help, required, secret]
      properties:
        name: {type: string}
        type: {type: string, description: "One of string, text, bool, int, list, json; among fields also map, an object of strings."}
        help: {type: string}
        required: {type: boolean}
        secret: {type: boolean}
        default: {description: The value while none is set.}
        fields: {type: array, items: {$ref: "#/components/schemas/PluginSetting"}, description: It is an array of objects with these members.}
        options: {type: array, items: {type: string}, description: "All that it, or an element of it, may be."}
        keyed_by: {type: string, description: "It is an object with a secret for each row of another setting, under this field's value: providers.id."}
    PluginAuthenticator:
      type: object
      required: [label, password]
      properties:
        label: {type: string}
        password: {type: boolean, description: It needs only a username and a password.}
    PluginDescription:
      type: object
      required: [name, version, description, bundled, grant_types, settings, state]
      properties: &plugin
        name: {type: string}
        version: {type: string}
        description: {type: string}
        bundled: {type: boolean}
        grant_types: {type: array, items: {type: string}}
        authenticator: {$ref: "#/components/schemas/PluginAuthenticator"}
        settings: {type: array, items: {$ref: "#/components/schemas/PluginSetting"}}
        token_hook: {type: boolean, description: It is asked before any grant's tokens are signed.}
        state: {type: string, description: "On the node that answers. One of idle, starting, running, failed, refused; or missing, for a token hook that has settings and no plugin."}
    Plugin:
      type: object
      required: [name, version, description, bundled, grant_types, settings, state, restarts, confined]
      properties:
        <<: *plugin
        tenants: {type: array, items: {type: string}, description: "The slugs that its installation offers it to. Absent, all."}
        last_error: {type: string}
        last_error_at: {type: string, format: date-time}
        restarts: {type: integer}
        confined: {type: boolean, description: "Whether this node keeps it from the server's files, keys and processes."}
    PluginList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Plugin"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    TenantPluginPut:
      type: object
      required: [enabled]
      properties:
        enabled: {type: boolean}
        config: {type: object, additionalProperties: true, description: "Replaces the settings, but an omitted secret keeps its value. Absent, all are kept."}
        secrets: {type: object, additionalProperties: true, description: "Changes only these secret settings; null clears one. Of one with keyed_by, it changes only the given keys."}
        second_factor_exempt: {type: boolean, description: "Its grants may name a user without the second factor that the tenant requires. Absent, it is kept."}
    TenantPlugin:
      type: object
      required: [name, enabled, config, secrets_set, plugin]
      properties:
        name: {type: string}
        enabled: {type: boolean}
        config: {type: object, additionalProperties: true, description: The settings that are not secret.}
        secrets_set: {type: array, items: {type: string}, description: The secret settings that have a value.}
        secret_keys: {type: object, additionalProperties: {type: array, items: {type: string}}, description: "For each setting with keyed_by, the rows that have a secret."}
        second_factor_exempt: {type: boolean}
        plugin: {$ref: "#/components/schemas/PluginDescription"}
        code: {$ref: "#/components/schemas/PluginCode"}
        warnings: {type: array, items: {$ref: "#/components/schemas/Warning"}}
    TenantPluginList:
      type: object
      required: [items, next_cursor, uploads]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/TenantPlugin"}}
        next_cursor: {type: string, nullable: true}
        total: *total
        uploads: {$ref: "#/components/schemas/PluginUploads"}
    PluginUploads:
      type: object
      description: Whether the tenant may upload and run its own code.
      required: [allowed]
      properties:
        allowed: {type: boolean}
        reason: {type: string, description: Why not.}
    PluginCode:
      type: object
      description: A version of a tenant's own plugin. Other plugins have none.
      required: [version, language, size, checksum, created_by, created_at]
      properties:
        version: {type: integer, format: int64, description: "It counts from 1, and only rises."}
        language: {type: string, description: "One of javascript, typescript, wasm."}
        size: {type: integer, description: In bytes.}
        checksum: {type: string, description: "The code's SHA-256, in hex."}
        created_by: {type: string, description: "The actor, as in the audit log."}
        created_at: {type: string, format: date-time}
        restored_from: {type: integer, format: int64, description: The version that a rollback took the code from.}
    PluginCodeList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/PluginCode"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    PluginRollback:
      type: object
      properties:
        version: {type: integer, format: int64, description: "Absent, the one before the current."}
    PluginTest:
      type: object
      properties:
        source: {type: string, description: "A draft. Absent, the stored code is run."}
        language: {type: string, description: "The draft's: javascript, the default, or typescript."}
        function: {type: string, description: "One of grant, token, authenticate, renew. Absent, the first that the code has."}
        settings: {type: object, additionalProperties: true, description: "Laid over the stored settings, secrets included."}
        client_id: {type: string, description: "One of the tenant's clients. Absent, a made-up one that may have the scope."}
        grant_type: {type: string, description: "Absent, the plugin's first, or client_credentials for a hook."}
        scope: {type: string, description: Space-separated.}
        params: {type: object, additionalProperties: {type: string}, description: "A grant's parameters, or an authenticator's fields."}
        subject: {type: string, description: For token and renew.}
        state: {type: string, description: For authenticate.}
    PluginTestOutcome:
      type: object
      required: [function, failed, log, duration_ms]
      properties:
        function: {type: string, description: "The one that was called, if any was."}
        failed: {type: boolean, description: The log then ends with the failure.}
        result: {description: What the function returned. Absent if that is nothing., x-go-type: json.RawMessage, x-go-type-skip-optional-pointer: true}
        plugin: {$ref: "#/components/schemas/PluginDescription"}
        log: {type: array, items: {$ref: "#/components/schemas/PluginLogEntry"}}
        duration_ms: {type: number, format: double}
    PluginLogEntry:
      type: object
      required: [time, level, message]
      properties:
        time: {type: string, format: date-time}
        level: {type: string, description: "One of debug, info, warn, error; or failure, for a call that failed."}
        message: {type: string}
        attributes: {type: object, additionalProperties: {type: string}}
        version: {type: integer, format: int64, description: Of the code that ran.}
        function: {type: string}
        line: {type: integer}
        column: {type: integer}
        stack: {type: string}
        request_id: {type: string}
        dropped: {type: integer, description: Set on the server's own note of how many lines were over the log's rate.}
    PluginLogEntryList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/PluginLogEntry"}}
        next_cursor: {type: string, nullable: true}
    APIKeyCreate:
      type: object
      required: [name]
      properties:
        name: {type: string}
        role: {type: string, description: "Required for a tenant's API key, and for nothing else. One of viewer, admin, owner."}
        expires_at: {type: string, format: date-time, description: "Default, and at the latest, that of the key that calls."}
    APIKey:
      type: object
      required: [id, name, role, created_at]
      properties:
        id: {type: string}
        name: {type: string}
        role: {type: string}
        token: {type: string, description: Only in the reply that creates it.}
        ends_with_key: {type: string, description: "The id of the key that made it, and with which it ends."}
        created_at: {type: string, format: date-time}
        made_by: {type: string, description: "Its maker in words, if known."}
        last_used_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
    APIKeyList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/APIKey"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    AuditEvent:
      type: object
      required: [id, time, actor, action, target]
      properties:
        id: {type: string}
        time: {type: string, format: date-time}
        actor: {type: string}
        actor_name: {type: string, description: "The actor in words, as it was called then."}
        actor_id: {type: string, description: "The id of the account that acted, since several can have one address."}
        address: {type: string}
        action: {type: string}
        target: {type: string}
        target_name: {type: string, description: "The target in words, as it was called then."}
        changes: {type: array, items: {$ref: "#/components/schemas/AuditChange"}}
        detail: {type: object, additionalProperties: {type: string}}
    AuditEventList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/AuditEvent"}}
        next_cursor: {type: string, nullable: true}
        partial: {type: boolean, description: "True if the search stopped before it had looked at everything. Go on with next_cursor."}
    AuditChange:
      type: object
      required: [field]
      properties:
        field: {type: string, description: "Its path, such as lifetimes.access_token."}
        old: {description: Absent if it had no value.}
        new: {description: Absent if it has none.}
        withheld: {type: string, description: "Why the values are not given. One of secret, size."}
    Activity:
      type: object
      required: [id, time, first_time, count, type, outcome, reason, request_id]
      properties:
        id: {type: string}
        time: {type: string, format: date-time, description: Of the latest repeat.}
        first_time: {type: string, format: date-time}
        count: {type: integer, format: int64, description: How many requests the row stands for.}
        type: {type: string, description: "signin, second_factor, consent, logout, throttle, or the endpoint that refused, such as token or authorize."}
        outcome: {type: string, description: success or failure.}
        reason: {type: string, description: "The real cause, which the caller may not have been told."}
        error: {type: string, description: The error code that the caller got.}
        client_id: {type: string, description: Only of a client that exists.}
        user_id: {type: string}
        user_name: {type: string, description: "The user's username or address, while the user exists."}
        plugin: {type: string}
        address: {type: string, description: Of the latest repeat.}
        request_id: {type: string, description: "Of the latest repeat, or the one asked for."}
    ActivityList:
      type: object
      required: [items, next_cursor, dropped]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Activity"}}
        next_cursor: {type: string, nullable: true}
        partial: {type: boolean, description: "True if the search stopped before it had looked at everything. Go on with next_cursor."}
        dropped: {$ref: "#/components/schemas/ActivityDropped"}
    ActivityDropped:
      type: object
      description: Requests of the last 30 days that the log's bounds have left out or pushed out.
      required: [successes, failures]
      properties:
        successes: {type: integer, format: int64}
        failures: {type: integer, format: int64}
    ClientUsage:
      type: object
      required: [day, client_credentials, refreshes]
      properties:
        day: {type: string, format: date-time}
        client_credentials: {type: integer, format: int64}
        refreshes: {type: integer, format: int64}
    ClientUsageList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/ClientUsage"}}
        next_cursor: {type: string, nullable: true}
    EventType:
      type: object
      required: [name]
      properties:
        name: {type: string}
    EventTypeList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/EventType"}}
        next_cursor: {type: string, nullable: true}
    WebhookPatch:
      type: object
      properties: &webhook
        url: {type: string}
        events: {type: array, items: {type: string}, description: "Names such as user.create, or user.* or * for many."}
        description: {type: string}
        disabled: {type: boolean, description: A disabled webhook is sent nothing.}
    WebhookCreate:
      type: object
      required: [url, events]
      properties:
        <<: *webhook
    Webhook:
      type: object
      required: [id, url, events, description, disabled, created_at]
      properties:
        id: {type: string}
        secret: {type: string, description: "Only in the reply that generates it. Starts with whsec_."}
        old_secret_expires_at: {type: string, format: date-time, description: "Until then, the secret before this one signs too."}
        created_at: {type: string, format: date-time}
        warnings: {type: array, items: {$ref: "#/components/schemas/Warning"}, description: Not in a list of webhooks.}
        <<: *webhook
    WebhookList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Webhook"}}
        next_cursor: {type: string, nullable: true}
    WebhookRotation:
      type: object
      properties:
        overlap: {type: integer, description: "For how many seconds the old secret signs too. A day unless given, and 0 ends it at once."}
    Delivery:
      type: object
      required: [id, event_id, event, status, attempts, created_at]
      properties:
        id: {type: string}
        event_id: {type: string, description: Sent as webhook-id.}
        event: {type: string, description: Its name.}
        body: {type: string, description: What is sent.}
        status: {type: string, description: "pending, delivered or failed."}
        attempts: {type: integer}
        response_status: {type: integer, description: Of the last attempt.}
        error: {type: string, description: Why the last attempt failed.}
        created_at: {type: string, format: date-time}
        last_attempt_at: {type: string, format: date-time}
        next_attempt_at: {type: string, format: date-time}
    DeliveryList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Delivery"}}
        next_cursor: {type: string, nullable: true}
    Mail:
      type: object
      properties:
        sender_name: {type: string, description: The tenant's display name unless given.}
        reply_to: {type: string}
        texts: {type: object, additionalProperties: {$ref: "#/components/schemas/MailText"}, description: "The tenant's own texts, by the mail's name."}
    MailText:
      type: object
      description: "Plain text with placeholders such as {link}."
      properties:
        subject: {type: string}
        text: {type: string}
    MailKind:
      type: object
      required: [name, description, placeholders, required, subject, text]
      properties:
        name: {type: string}
        description: {type: string, description: When it is sent.}
        placeholders: {type: array, items: {type: string}, description: With their braces.}
        required: {type: array, items: {type: string}, description: The placeholders that a text must have.}
        subject: {type: string}
        text: {type: string}
    MailKindList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/MailKind"}}
        next_cursor: {type: string, nullable: true}
    MailPreview:
      type: object
      required: [sender_name, subject, text]
      properties:
        sender_name: {type: string}
        reply_to: {type: string}
        subject: {type: string}
        text: {type: string}
    Site:
      type: object
      required: [signup, mail]
      properties:
        signup: {type: string, description: "One of open, invite, closed."}
        mail: {type: boolean}
        tenant_restore_days: {type: integer, description: "How long an operator can restore a deleted tenant. 0 is not at all."}
    SignUp:
      type: object
      required: [email, password, name, slug]
      properties:
        email: {type: string}
        password: {type: string, description: "At least 8 characters."}
        name: {type: string, description: "Of the tenant."}
        slug: {type: string}
    Credentials:
      type: object
      required: [email, password]
      properties:
        tenant: {type: string, description: "A slug, to try that tenant's member first. Of the accounts that have the address, four are tried."}
        email: {type: string}
        password: {type: string}
    TokenAndPassword:
      type: object
      required: [token, password]
      properties:
        token: {type: string}
        password: {type: string}
    ResetRequest:
      type: object
      required: [email]
      properties:
        email: {type: string}
    LinkToken:
      type: object
      required: [token]
      properties:
        token: {type: string}
    Join:
      type: object
      required: [token, password]
      properties:
        token: {type: string}
        password: {type: string, description: "At least 8 characters."}
        email: {type: string, description: "For a set-up link, which names no address."}
    PasswordChange:
      type: object
      required: [current_password, password]
      properties:
        current_password: {type: string}
        password: {type: string, description: "At least 8 characters."}
    EmailChange:
      type: object
      required: [current_password, email]
      properties:
        current_password: {type: string}
        email: {type: string}
    AccountSession:
      type: object
      required: [token, expires_at]
      properties:
        token: {type: string, description: "A bearer token for this API."}
        expires_at: {type: string, format: date-time}
        tenant: {type: string, description: "The slug of the tenant that was just created or joined."}
        recovery_codes: {type: array, items: {type: string}, description: Only in the reply that makes them.}
    PendingLogin:
      type: object
      required: [login_token, expires_at]
      properties:
        login_token: {type: string, description: "The token for lookUpLogIn and confirmLogIn, and for nothing else."}
        expires_at: {type: string, format: date-time}
    LoginChallenge:
      type: object
      required: [totp]
      properties:
        totp: {type: boolean, description: The account has an authenticator app.}
        passkey_options: {type: string, description: "If it has passkeys, the JSON options for navigator.credentials.get."}
    SecondFactor:
      type: object
      required: [token]
      properties:
        token: {type: string}
        code: {type: string, description: "From the authenticator app, or a recovery code."}
        credential: {type: string, description: "Or the passkey's answer, in JSON."}
    PasswordProof:
      type: object
      required: [current_password]
      properties:
        current_password: {type: string}
    EnrolmentStart:
      type: object
      required: [kind, current_password]
      properties:
        kind: {type: string, description: "One of passkey, totp."}
        current_password: {type: string}
    Enrolment:
      type: object
      required: [kind]
      properties:
        kind: {type: string}
        passkey_options: {type: string, description: The JSON options for navigator.credentials.create.}
        secret: {type: string, description: "For an authenticator app, in base32."}
        uri: {type: string, description: The same as an otpauth address.}
        qr_code: {type: string, description: The same as the data URL of a PNG image.}
    EnrolmentFinish:
      type: object
      properties:
        code: {type: string, description: From the authenticator app.}
        credential: {type: string, description: "Or the new passkey, in JSON."}
        name: {type: string, description: Of the passkey.}
    OwnFactors:
      type: object
      required: [items, recovery_codes_left, passkeys_work]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Factor"}}
        recovery_codes_left: {type: integer}
        passkeys_work: {type: boolean, description: "False if the public URL is an IP address, where browsers refuse them."}
    Account:
      type: object
      required: [id, email, email_verified, operator, founder, created_at]
      properties:
        id: {type: string}
        email: {type: string}
        email_verified: {type: boolean}
        operator: {type: boolean}
        founder: {type: boolean, description: "It may create tenants while sign-up is by invitation."}
        created_at: {type: string, format: date-time}
        second_factor: {type: boolean, description: "Whether it has one. In a list, and in the caller's own account."}
        etag: {type: string, description: "For If-Match. Not in the caller's own account."}
    AccountList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Account"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    AccountPatch:
      type: object
      properties:
        operator: {type: boolean}
        founder: {type: boolean}
    OwnAccount:
      type: object
      required: [account, tenants, may_create_tenants]
      properties:
        account: {$ref: "#/components/schemas/Account"}
        tenants: {type: array, items: {$ref: "#/components/schemas/Membership"}}
        may_create_tenants: {type: boolean}
        second_factor_required: {type: boolean, description: "The server requires one of it, as an operator."}
    OwnTenantCreate:
      type: object
      required: [slug, name]
      properties:
        slug: {type: string}
        name: {type: string}
    Membership:
      type: object
      required: [slug, name, status, role]
      properties:
        slug: {type: string}
        name: {type: string}
        status: {type: string}
        role: {type: string, description: "One of viewer, admin, owner."}
        second_factor_required: {type: boolean, description: The tenant requires one of its members.}
    Member:
      type: object
      required: [id, email, email_verified, role, created_at]
      properties:
        id: {type: string, description: "Of the account."}
        email: {type: string}
        email_verified: {type: boolean}
        role: {type: string, description: "One of viewer, admin, owner."}
        created_at: {type: string, format: date-time}
        second_factor: {type: boolean, description: "Whether the account has one. Only in a list, and for an owner."}
        etag: {type: string, description: "For If-Match."}
    MemberList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Member"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    MemberPatch:
      type: object
      required: [role]
      properties:
        role: {type: string, description: "One of viewer, admin, owner."}
    InvitationCreate:
      type: object
      required: [email, role]
      properties:
        email: {type: string}
        role: {type: string, description: "For a tenant viewer, admin or owner; for the platform owner or operator."}
    Invitation:
      type: object
      required: [id, email, role, created_at, expires_at]
      properties:
        id: {type: string}
        email: {type: string}
        role: {type: string}
        link: {type: string, description: "Only in the reply that creates it, and only if it was not mailed."}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
    InvitationList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Invitation"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    InvitationOffer:
      type: object
      required: [email, role]
      properties:
        email: {type: string, description: "Empty for a set-up link."}
        role: {type: string}
        tenant: {type: string, description: "A slug."}
        tenant_name: {type: string}
        second_factor_required: {type: boolean, description: The tenant requires one of its members.}
    Link:
      type: object
      required: [link, expires_at]
      properties:
        link: {type: string}
        expires_at: {type: string, format: date-time}
    Usage:
      type: object
      required: [day, tokens, failures]
      properties:
        day: {type: string, format: date-time}
        tokens: {type: integer, format: int64}
        failures: {type: integer, format: int64}
    UsageList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Usage"}}
        next_cursor: {type: string, nullable: true}
        total: *total
    Health:
      type: object
      required: [name, kind, healthy, milliseconds]
      properties:
        name: {type: string, description: "One of database, keys."}
        kind: {type: string, description: "Such as mysql or vault."}
        healthy: {type: boolean}
        milliseconds: {type: integer, format: int64}
        error: {type: string}
    HealthList:
      type: object
      required: [items, next_cursor]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Health"}}
        next_cursor: {type: string, nullable: true}
        total: *total

    AuthorizationRequest:
      type: object
      properties:
        client_id: {type: string, description: "Required, except in a pushed request whose credentials name the client."}
        response_type: {type: string}
        response_mode: {type: string}
        redirect_uri: {type: string}
        scope: {type: string}
        state: {type: string}
        code_challenge: {type: string}
        code_challenge_method: {type: string}
        nonce: {type: string}
        prompt: {type: string}
        max_age: {type: string}
        login_hint: {type: string}
        id_token_hint: {type: string}
        acr_values: {type: string}
        claims: {type: string}
        dpop_jkt: {type: string}
        authorization_details: {type: string}
        ui_locales: {type: string}
        request: {type: string}
        request_uri: {type: string}
        resource: {type: array, items: {type: string}}
    TokenRequest:
      type: object
      required: [grant_type]
      properties:
        grant_type: {type: string}
        scope: {type: string}
        code: {type: string}
        redirect_uri: {type: string}
        code_verifier: {type: string}
        refresh_token: {type: string}
        username: {type: string}
        password: {type: string}
        device_code: {type: string}
        authorization_details: {type: string}
        client_id: {type: string}
        client_secret: {type: string}
        client_assertion: {type: string}
        client_assertion_type: {type: string}
        resource: {type: array, items: {type: string}}
    TokenResponse:
      type: object
      required: [access_token, token_type, expires_in]
      properties:
        access_token: {type: string}
        token_type: {type: string}
        expires_in: {type: integer}
        refresh_token: {type: string}
        scope: {type: string}
        id_token: {type: string}
        authorization_details: {$ref: "#/components/schemas/AuthorizationDetails"}
    TokenQuery:
      type: object
      required: [token]
      properties:
        token: {type: string}
        token_type_hint: {type: string}
    Introspection:
      type: object
      description: An active access token has all of its claims here.
      required: [active]
      properties:
        active: {type: boolean}
        token_type: {type: string}
        iss: {type: string}
        sub: {type: string}
        client_id: {type: string}
        scope: {type: string}
        exp: {type: integer}
    DeviceRequest:
      type: object
      properties:
        authorization_details: {type: string}
        client_id: {type: string}
        scope: {type: string}
        resource: {type: array, items: {type: string}}
    LogoutRequest:
      type: object
      properties:
        id_token_hint: {type: string}
        client_id: {type: string}
        post_logout_redirect_uri: {type: string}
        state: {type: string}
    OAuthError:
      type: object
      required: [error]
      properties:
        error: {type: string}
        error_description: {type: string}
