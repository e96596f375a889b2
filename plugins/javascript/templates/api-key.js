// The client sends api_key, and gets a token if that is the key in this plugin's settings.

/** @type {Grantkeep.Plugin} */
export const plugin = {
  description: "Trades an API key for a token.",
  grantTypes: ["urn:example:grant-type:api-key"],
  settings: [{ name: "api_key", secret: true, required: true, help: "At least 16 random characters." }],
};

/** @type {Grantkeep.Grant} */
export function grant(request, host) {
  if (!host.equal(request.params.api_key, request.settings.api_key)) {
    host.log("warn", "wrong API key", { client: request.client.id });
    return { error: "invalid_grant", description: "the API key is wrong" };
  }
  // The prefix keeps the subject from being taken for a user's id.
  return { subject: "api-key:" + request.client.id };
}

/** @type {Grantkeep.Validate} */
export function validate({ settings }) {
  // Guesses are not counted, so the key must be too long to guess.
  if (settings.api_key.length < 16) return { setting: "api_key", problem: "must have at least 16 characters" };
}
