// A token hook runs before the tokens of any grant are signed. It can add claims, narrow the
// scope, or refuse with {error: "access_denied"}. If it throws, no token is issued.

/** @type {Grantkeep.Plugin} */
export const plugin = {
  description: "Adds the claim region to every access token.",
  settings: [{ name: "region", default: "eu", help: "The claim's value." }],
};

/** @type {Grantkeep.Token} */
export function token(request) {
  return { claims: { region: request.settings.region } };
}
