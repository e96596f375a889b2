// The sign-in form's username and password go to your service as {"username", "password"}. It
// answers 200 with {"id", "name", "email"} to accept them, or 403 to refuse. Grantkeep limits guesses.

/** @type {Grantkeep.Plugin} */
export const plugin = {
  description: "Has my own service check a password.",
  authenticator: { label: "My service", password: true },
  settings: [
    { name: "service_url", required: true, help: "Where the password is checked." },
    { name: "service_token", required: true, secret: true, help: "Sent there as a bearer token." },
  ],
};

/** @type {Grantkeep.Authenticate} */
export async function authenticate({ fields: { username, password }, settings }, host) {
  if (!username || !password) return { denied: {} };

  const response = await fetch(settings.service_url, {
    method: "POST",
    headers: { authorization: "Bearer " + settings.service_token, "content-type": "application/json" },
    body: JSON.stringify({ username, password }),
  });
  if (response.status === 403) return { denied: {} };
  if (response.status !== 200) throw host.unavailable("the service answered " + response.status);

  const { id, name, email } = await response.json();
  if (typeof id !== "string" || !id) throw new Error("the service's answer has no id");
  // The id alone links the person to a user here, so it must never be given to someone else.
  return { done: { externalId: id, username, name, email, amr: ["pwd"] } };
}
