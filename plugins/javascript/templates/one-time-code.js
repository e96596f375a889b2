// The client sends username, and gets the error code_required with a ticket. Your service delivers
// a code to the user. The client then sends ticket and code, and gets a token.

/** @type {Grantkeep.Plugin} */
export const plugin = {
  description: "Signs a user in with a one-time code.",
  grantTypes: ["urn:example:grant-type:one-time-code"],
  settings: [
    { name: "delivery_url", required: true, help: 'Receives {"username", "email", "code"} and delivers the code.' },
    { name: "delivery_token", required: true, secret: true, help: "Sent there as a bearer token." },
  ],
};

/** @type {Grantkeep.Grant} */
export async function grant({ params, client, settings }, host) {
  if (params.ticket) {
    // take removes the ticket, so it allows one guess and one token.
    const sent = JSON.parse((await host.take("ticket/" + host.hash("sha256", params.ticket))) ?? "{}");
    if (sent.client !== client.id || !host.equal(params.code, sent.code)) {
      return { error: "invalid_grant", description: "the code is wrong or has expired; start again" };
    }
    return { subject: sent.user, amr: ["otp"] };
  }
  if (!params.username) return { error: "invalid_request", description: "send username, or ticket and code" };

  const ticket = host.randomBytes(32, "base64url");
  const user = await host.userByUsername(params.username);
  // A user gets one code a minute, and so a stranger one guess.
  if (user && !user.disabled && (await host.add("sent/" + user.id, "", 60))) {
    const code = String(host.randomInt(1e8)).padStart(8, "0");
    await host.put("ticket/" + host.hash("sha256", ticket), JSON.stringify({ user: user.id, client: client.id, code }), 300);
    try {
      const response = await fetch(settings.delivery_url, {
        method: "POST",
        headers: { authorization: "Bearer " + settings.delivery_token, "content-type": "application/json" },
        body: JSON.stringify({ username: user.username, email: user.email, code }),
      });
      if (!response.ok) throw new Error("the service answered " + response.status);
    } catch (error) {
      host.log("error", "the code was not delivered", { error });
    }
  }
  // The reply is the same whether or not the user exists.
  return { error: "code_required", description: "send ticket, and the code that the user received", fields: { ticket } };
}
