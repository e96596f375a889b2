// The client sends credential. Your service gets {"credential", "client"}, and answers 200 with
// {"id"} to accept it, or 403 to refuse. It should limit wrong guesses.

/** @type {Grantkeep.Plugin} */
export const plugin = {
  description: "Has my own service check a credential.",
  grantTypes: ["urn:example:grant-type:my-service"],
  settings: [
    { name: "service_url", required: true, help: "Where the credential is checked." },
    { name: "service_token", required: true, secret: true, help: "Sent there as a bearer token." },
  ],
};

/** @type {Grantkeep.Grant} */
export async function grant({ params, client, settings }, host) {
  if (!params.credential) return { error: "invalid_request", description: "send credential" };

  const response = await fetch(settings.service_url, {
    method: "POST",
    headers: { authorization: "Bearer " + settings.service_token, "content-type": "application/json" },
    body: JSON.stringify({ credential: params.credential, client: client.id }),
  });
  if (response.status === 403) return { error: "invalid_grant", description: "the credential was refused" };
  if (response.status !== 200) throw host.unavailable("the service answered " + response.status);

  const { id } = await response.json();
  if (typeof id !== "string" || !id) throw new Error("the service's answer has no id");
  // The prefix keeps the subject from being taken for a user's id.
  return { subject: "service:" + id };
}
