"""Runs aiosmtpd on a free loopback port, and prints what happens to it.

Arguments: the PEM file, starttls or implicit, the methods to advertise, and
those of them that it cannot complete.
"""
import asyncio
import hmac
import ssl
import sys

from aiosmtpd.smtp import SMTP, AuthResult

pem, security, advertised, broken = sys.argv[1:]
KNOWN = {"PLAIN", "LOGIN", "CRAM-MD5", "NTLM"}


def verdict(method, right):
    success = right and method not in broken.split()
    print("login", method, success, flush=True)
    return AuthResult(success=success, handled=False)


def authenticate(server, session, envelope, method, given):
    return verdict(method, tuple(given) == (b"me", b"hunter2"))


class Handler:
    async def auth_NTLM(self, server, args):
        return verdict("NTLM", False)

    async def auth_CRAM__MD5(self, server, args):
        challenge = b"<1@test>"
        digest = hmac.new(b"hunter2", challenge, "md5").hexdigest()
        answer = await server.challenge_auth(challenge)
        return verdict("CRAM-MD5", answer == b"me " + digest.encode())

    async def handle_DATA(self, server, session, envelope):
        print("mail", *envelope.rcpt_tos, flush=True)
        return "250 OK"


async def main():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    starttls = security == "starttls"
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(
            Handler(), hostname="test", authenticator=authenticate,
            tls_context=context if starttls else None,
            auth_required=starttls, auth_require_tls=starttls,
            auth_exclude_mechanism=KNOWN - set(advertised.split())),
        "127.0.0.1", 0, ssl=None if starttls else context)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(main())
