"""Real things for one operation to work on, each made when it is first asked for."""

import base64
import hmac
import itertools
import os
import re
import time
from functools import cached_property
from typing import Any
from urllib.parse import parse_qs, urlsplit

import requests

SERVER = "http://127.0.0.1:8080"
OPERATOR = "Bearer " + os.environ["GRANTKEEP_OPERATOR_TOKEN"]
PASSWORD = "seven quiet herons"
CALLBACK = "https://app.example/callback"
NOWHERE = "https://hooks.invalid/"
PLUGIN = """export const plugin = {grantTypes: ["urn:example:badge"]};
export function grant() { return {subject: "badge:1"}; }
"""
serial = itertools.count(1)


def fresh() -> str:
    return f"name-{next(serial)}"


def source() -> dict[str, str]:
    """Another network for each request, so that throttles hide no handler."""
    n = next(serial)
    return {"X-Forwarded-For": f"2001:db8:{n % 65536:x}:{n // 65536:x}::1"}


def call(method: str, path: str, body: Any = None, credential: str = OPERATOR, **more: Any) -> Any:
    headers = {"Authorization": credential, **source(), **more.pop("headers", {})}
    reply = requests.request(method, SERVER + path, json=body, headers=headers, timeout=60, **more)
    if not reply.ok:
        raise RuntimeError(f"setting up, {method} {path}: {reply.text}")
    return reply.json() if reply.content else None


def admin(method: str, path: str, body: Any = None, credential: str = OPERATOR) -> Any:
    return call(method, "/admin/v1" + path, body, credential)


def token_of(link: str) -> str:
    return re.split("[/=#]", link)[-1]


def totp(secret: str, steps_ahead: int = 0) -> str:
    step = int(time.time()) // 30 + steps_ahead
    mac = hmac.digest(base64.b32decode(secret), step.to_bytes(8, "big"), "sha1")
    return f"{(int.from_bytes(mac[mac[-1] & 15:][:4], 'big') & 0x7fffffff) % 10**6:06}"


class Stage:
    @cached_property
    def slug(self) -> str:
        for _ in range(600):
            try:
                requests.get(SERVER + "/readyz", timeout=60)
                break
            except requests.ConnectionError:
                time.sleep(0.1)
        slug = fresh()
        admin("POST", "/tenants", {
            "slug": slug, "name": "Example", "registration": {"mode": "open"},
            "features": {"request_objects": True, "jarm": True}})  # or registration ignores their metadata
        return slug

    def create(self, collection: str, **body: Any) -> Any:
        return admin("POST", f"/tenants/{self.slug}/{collection}", body)

    def first(self, collection: str) -> Any:
        return admin("GET", f"/tenants/{self.slug}/{collection}")["items"][0]["id"]

    @cached_property
    def client(self) -> Any:
        return self.create(
            "clients", redirect_uris=[CALLBACK], scope="openid profile email", skip_consent=True,
            grant_types=["authorization_code", "password", "client_credentials", "refresh_token",
                         "urn:ietf:params:oauth:grant-type:device_code"])

    @cached_property
    def basic(self) -> str:
        return "Basic " + base64.b64encode("{client_id}:{client_secret}".format(**self.client).encode()).decode()

    @cached_property
    def registered(self) -> Any:
        return call("POST", f"/t/{self.slug}/register", {"redirect_uris": [CALLBACK]}, "")

    @cached_property
    def user(self) -> Any:
        return self.create("users", username=fresh(), password=PASSWORD, email="ada@example.com")

    @cached_property
    def tokens(self) -> Any:
        """Signs the user in, which leaves a session and a grant."""
        browser, issuer = requests.Session(), f"{SERVER}/t/{self.slug}"
        page = browser.get(issuer + "/authorize", params={
            "client_id": self.client["client_id"], "response_type": "code", "scope": "openid email",
            "redirect_uri": CALLBACK})
        form = dict(re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', page.text))
        action = re.findall(r'<form[^>]* action="([^"]+)"', page.text)[0]
        form |= {"username": self.user["username"], "password": PASSWORD}
        target = browser.post(action, form, allow_redirects=False).headers["Location"]
        while target.startswith(issuer):
            target = browser.get(target, allow_redirects=False).headers["Location"]
        form = {"grant_type": "authorization_code", "code": parse_qs(urlsplit(target).query)["code"][0],
                "redirect_uri": CALLBACK}
        return call("POST", f"/t/{self.slug}/token", None, self.basic, data=form)

    @cached_property
    def plugin(self) -> str:
        for version in "12":
            call("PUT", f"/admin/v1/tenants/{self.slug}/plugins/badge/code", data=f"{PLUGIN}// {version}",
                 headers={"Content-Type": "text/javascript"})
        admin("PUT", f"/tenants/{self.slug}/plugins/badge", {"enabled": True})
        return "badge"

    @cached_property
    def spare_algorithm(self) -> str:
        for alg in "EdDSA", "ES256":
            admin("PATCH", f"/tenants/{self.slug}", {"signing": {"access_token_alg": alg}})
        return "EdDSA"

    @cached_property
    def webhook(self) -> Any:
        return self.create("webhooks", url=NOWHERE, events=["user.create"])["id"]

    def invite(self) -> Any:
        return self.create("members", email=fresh() + "@example.com", role="viewer")

    def invite_elsewhere(self) -> Any:
        return admin("POST", "/invitations", {"email": self.account["email"], "role": "owner"})

    @cached_property
    def account(self) -> Any:
        """A member who is not the tenant's last owner."""
        invitation = self.invite()
        token = admin("POST", "/join", {"token": token_of(invitation["link"]), "password": PASSWORD})["token"]
        return {"session": "Bearer " + token, **admin("GET", "/account", None, "Bearer " + token)["account"]}

    @cached_property
    def former_member(self) -> Any:
        admin("DELETE", f"/tenants/{self.slug}/members/{self.account['id']}")
        return self.account

    @cached_property
    def enrolment(self) -> Any:
        body = {"kind": "totp", "current_password": PASSWORD}
        return admin("PUT", "/account/enrolment", body, self.account["session"])["secret"]

    @cached_property
    def factor(self) -> Any:
        added = admin("POST", "/account/factors", {"code": totp(self.enrolment)}, self.account["session"])
        self.account["session"] = "Bearer " + added["token"]
        return admin("GET", "/account/factors", None, self.account["session"])["items"][0]["id"]

    @cached_property
    def pending_login(self) -> Any:
        body = {"email": self.factor and self.account["email"], "password": PASSWORD}
        return admin("POST", "/login", body)["login_token"]
