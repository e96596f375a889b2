// An OpenID provider for the tests, which believes any account name. The
// arguments are its one client's redirect URI and secret. A sign-in may post, as
// JSON, the claims that the account is to have from then on.
import console from "node:console";
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { argv } from "node:process";
import { text } from "node:stream/consumers";
import { URLSearchParams } from "node:url";

import Provider from "oidc-provider";

const [redirectURI, secret] = argv.slice(2);

// As localhost it is another site than the server under test, on 127.0.0.1.
const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://localhost:${server.address().port}`;

const posted = new Map();
const provider = new Provider(issuer, {
  clients: [{ client_id: "grantkeep", client_secret: secret, redirect_uris: [redirectURI] }],
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  cookies: { keys: [randomUUID()] },
  pkce: { required: () => true },
  features: { devInteractions: { enabled: false } },
  claims: { openid: ["sub", "amr"], profile: ["groups", "unit"], email: ["email", "email_verified"] },
  findAccount: (_, sub) => ({
    accountId: sub,
    claims: () => ({ sub, groups: ["ops"], email: `${sub}@example.com`, email_verified: true, ...posted.get(sub) }),
  }),
});

async function signIn(request, response) {
  if (request.method === "GET") {
    response.setHeader("Content-Type", "text/html");
    response.end('<form method="post"><input id="account" name="account"><button id="upstream">Sign in</button></form>');
    return;
  }
  const form = new URLSearchParams(await text(request));
  const accountId = form.get("account");
  posted.set(accountId, JSON.parse(form.get("claims")));
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  await provider.interactionFinished(request, response, {
    login: { accountId, amr: ["pwd", "otp"] },
    consent: { grantId: await grant.save() },
  });
}

const protocol = provider.callback();
server.on("request", (request, response) => (request.url.startsWith("/interaction/") ? signIn : protocol)(request, response));
console.log(`issuer ${issuer}`);
