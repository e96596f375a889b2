"""Gives generated requests real ids and credentials, so that they get past 401 and 404."""

import atexit
import re
from collections import Counter, defaultdict
from functools import cache
from typing import Any, Callable

import jsonschema_rs
import schemathesis
from requests import PreparedRequest
from schemathesis import Case, HookContext, Response
from schemathesis.core.failures import AcceptedNegativeData

from stage import CALLBACK, NOWHERE, OPERATOR, PASSWORD, PLUGIN, Stage, admin, fresh, source, token_of, totp

# What a path's parameter names, by the word before it; with "/" in front outside a tenant.
IDS: dict[str, Callable[[Stage], Any]] = {
    "/t": lambda s: s.slug,
    "/tenants": lambda s: s.slug,
    "/deleted-tenants": lambda s: admin("DELETE", "/tenants/" + s.slug) or s.slug,
    "scopes": lambda s: s.create("scopes", name=fresh())["name"],
    "groups": lambda s: s.create("groups", name=fresh())["name"],
    "roles": lambda s: s.create("roles", name=fresh())["name"],
    "claims": lambda s: s.create("claims", name=fresh(), expression="1", **{"in": ["userinfo"]})["name"],
    "resources": lambda s: s.create("resources", uri="urn:example:" + fresh())["id"],
    "clients": lambda s: s.client["client_id"],
    "register": lambda s: s.registered["client_id"],
    "secrets": lambda s: s.first(f"clients/{s.client['client_id']}/secrets"),
    "users": lambda s: s.user["id"],
    "identities": lambda s: "ldap",
    "sessions": lambda s: s.tokens and s.first(f"users/{s.user['id']}/sessions"),
    "grants": lambda s: s.tokens and s.first("grants"),
    "plugins": lambda s: s.plugin,
    "versions": lambda s: 1,
    "api-keys": lambda s: s.create("api-keys", name="key", role="viewer")["id"],
    "registration-tokens": lambda s: s.create("registration-tokens", name="key")["id"],
    "webhooks": lambda s: s.webhook,
    "deliveries": lambda s: s.create(f"webhooks/{s.webhook}/test")["id"],
    "mails": lambda s: admin("GET", f"/tenants/{s.slug}/mails")["items"][0]["name"],
    "members": lambda s: s.account["id"],
    "invitations": lambda s: s.invite()["id"],
    "/api-keys": lambda s: admin("POST", "/api-keys", {"name": "key"})["id"],
    "/accounts": lambda s: s.account["id"],
    "/factors": lambda s: s.factor,
    "/invitations": lambda s: admin("POST", "/invitations", {"email": fresh() + "@example.com", "role": "owner"})["id"],
}

# Values that chance would not find, by field, or by operation and field.
VALUES: dict[str, Callable[[Stage], Any]] = {
    "slug": lambda s: fresh(),
    "name": lambda s: fresh(),
    "username": lambda s: fresh(),
    "email": lambda s: fresh() + "@example.com",
    "password": lambda s: PASSWORD,
    "current_password": lambda s: PASSWORD,
    "role": lambda s: "owner",
    "kind": lambda s: "totp",
    "expression": lambda s: "1",
    "in": lambda s: ["userinfo"],
    "uri": lambda s: "urn:example:" + fresh(),
    "url": lambda s: NOWHERE,
    "events": lambda s: ["user.create"],
    "redirect_uris": lambda s: [CALLBACK],
    "redirect_uri": lambda s: CALLBACK,
    "response_type": lambda s: "code",
    "grant_type": lambda s: "client_credentials",
    "code_challenge": lambda s: "A" * 43,
    "client_id": lambda s: s.client["client_id"],
    "token": lambda s: token_of(s.invite()["link"]),
    "createClient.client_id": lambda s: fresh(),
    "updateRegistration.client_id": lambda s: s.registered["client_id"],
    "retireKeys.alg": lambda s: s.spare_algorithm,
    "acceptInvitation.token": lambda s: token_of(s.invite_elsewhere()["link"]),
    "logIn.email": lambda s: s.account["email"],
    "lookUpLogIn.token": lambda s: s.pending_login,
    "confirmLogIn.token": lambda s: s.pending_login,
    "confirmLogIn.code": lambda s: totp(s.enrolment, 1),
    "addOwnFactor.code": lambda s: totp(s.enrolment),
    "resetPassword.token": lambda s: token_of(admin("POST", f"/accounts/{s.account['id']}/reset-link")["link"]),
    "introspect.token": lambda s: s.tokens["access_token"],
    "revoke.token": lambda s: s.tokens["refresh_token"],
}
# What an operation needs, though its schema does not require it.
NEEDS = {
    "createClient": ["redirect_uris"], "register": ["redirect_uris"], "createAPIKey": ["role"],
    "updateRegistration": ["client_id", "redirect_uris"], "confirmLogIn": ["code"], "addOwnFactor": ["code"],
    "authorize": ["response_type"], "authorizeByForm": ["response_type"], "pushAuthorization": ["response_type"],
}
FILES = {"importUsers": "username,email\nada,ada@example.com\n", "putPluginCode": PLUGIN}

stages: defaultdict[str, Stage] = defaultdict(Stage)
statuses: defaultdict[str, Counter[int]] = defaultdict(Counter)


@cache
def real_id(stage: Stage, collection: str) -> Any:
    return IDS[collection](stage)


def credential(stage: Stage, operation: dict[str, Any]) -> Any:
    name, schemes = operation["operationId"], operation.get("security", [{"bearer": []}])
    if operation.get("x-role") == "account":
        if name == "getEnrolment":
            _ = stage.enrolment
        if name == "replaceRecoveryCodes":
            _ = stage.factor
        return stage.account["session"]
    if not schemes or name == "register":
        return None
    if "client" in schemes[0]:
        return stage.basic
    if name.endswith("Registration"):
        return "Bearer " + stage.registered["registration_access_token"]
    return "Bearer " + stage.tokens["access_token"] if "accessToken" in schemes[0] else OPERATOR


def mend(stage: Stage, name: str, fields: dict[str, Any]) -> None:
    """Replaces generated values by real ones, but leaves those of the wrong type."""
    for field in {*fields, *NEEDS.get(name, [])}:
        make = VALUES.get(f"{name}.{field}", VALUES.get(field))
        if make:
            value = make(stage)
            if isinstance(fields.get(field, value), type(value)):
                fields[field] = value


def body_schema(case: Case) -> dict[str, Any]:
    components = case.operation.schema.raw_schema["components"]
    reference = case.operation.definition.raw["requestBody"]["content"][case.media_type]["schema"].get("$ref", "")
    return {**components["schemas"].get(reference.split("/")[-1], {}), "components": components}


def narrow(case: Case, description: str) -> None:
    """Drops the optional fields that a case is not about, whose refusal would hide the answer."""
    field = description.split(":")[0].split(" ")[0]
    if field in case.body:
        wanted = {field, *body_schema(case).get("required", [])}
        case.body = {name: value for name, value in case.body.items() if name in wanted}


def without_nulls(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {name: without_nulls(member) for name, member in value.items() if member is not None}


@schemathesis.hook
def filter_failure(context: HookContext, failure: Exception, case: Case, response: Response) -> bool:
    """An optional field may be null, which the description says once and not in each schema."""
    if not isinstance(failure, AcceptedNegativeData) or without_nulls(case.body) == case.body:
        return True
    return not jsonschema_rs.is_valid(body_schema(case), without_nulls(case.body))


@schemathesis.hook
def before_call(context: HookContext, case: Case, kwargs: dict[str, Any]) -> None:
    operation = case.operation.definition.raw
    name = operation["operationId"]
    stage, turn = stages[name], statuses[name].total()
    _ = stage.slug
    # Coverage tries each fault once, so nothing else may be wrong. Fuzzing also keeps what it generated.
    focus = case.meta.phase.data
    coverage = case.meta.phase.name == "coverage"
    for i, (word, parameter) in enumerate(re.findall(r"([^/]+)/{(\w+)}", case.path)):
        if focus.parameter != parameter if coverage else turn % 8 != 7 - i:
            case.path_parameters[parameter] = real_id(stage, word if i else "/" + word)
    if coverage or turn % 2 == 0:
        if focus.parameter_location != "header":  # a change there would undo a missing credential
            case.headers.pop("If-Match", None)
        if coverage and isinstance(case.body, dict) and focus.parameter_location == "body":
            narrow(case, focus.description)
        if isinstance(case.body, dict):
            mend(stage, name, case.body)
        elif name in FILES and focus.parameter_location != "header":
            case.body = FILES[name]
        if name in ("authorize", "previewClaims"):
            mend(stage, name, case.query)
    if name == "deleteAccount":
        _ = stage.former_member
    real = credential(stage, operation)

    def authenticate(request: PreparedRequest) -> PreparedRequest:
        request.headers.update(source())
        # A request that tries a missing or wrong credential keeps it.
        if request.headers.get("Authorization") == OPERATOR:
            del request.headers["Authorization"]
            if real:
                request.headers["Authorization"] = real
        return request

    kwargs["auth"] = authenticate


@schemathesis.hook
def after_call(context: HookContext, case: Case, response: Response) -> None:
    operation = case.operation.definition.raw
    name = operation["operationId"]
    statuses[name][response.status_code] += 1
    spent = case.method == "DELETE" or (operation.get("x-role") == "account" and case.method == "POST")
    if response.status_code < 300 and (spent or name in ("confirmLogIn", "updateRegistration")):
        del stages[name]


@atexit.register
def report() -> None:
    total = sum(statuses.values(), Counter[int]())
    print("Replies:", ", ".join(f"{n} of {status}" for status, n in sorted(total.items())))
    print("Never succeeded:", ", ".join(name for name, seen in statuses.items() if min(seen, default=400) >= 400))
