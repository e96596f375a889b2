// Shows each form that has data-passkey, and sends it with the browser's answer
// in the field "credential". Binary values travel in base64url.

/** @type {(text: string) => Uint8Array<ArrayBuffer>} */
const decode = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

/** @type {(bytes: ArrayBuffer) => string} */
const encode = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

/**
 * @param {HTMLFormElement} form
 * @returns {Promise<string>}
 */
async function ask(form) {
  const publicKey = JSON.parse(form.dataset.options ?? "");
  publicKey.challenge = decode(publicKey.challenge);
  for (const named of [publicKey.user ?? [], publicKey.allowCredentials ?? [], publicKey.excludeCredentials ?? []].flat()) {
    named.id = decode(named.id);
  }
  const credential = /** @type {PublicKeyCredential} */ (
    await (form.dataset.passkey === "create" ? navigator.credentials.create({ publicKey }) : navigator.credentials.get({ publicKey }))
  );
  const answer = /** @type {AuthenticatorAttestationResponse & AuthenticatorAssertionResponse} */ (credential.response);
  /** @type {Record<string, unknown>} */
  const response = { transports: answer.getTransports?.() };
  for (const name of /** @type {const} */ (["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"])) {
    const bytes = answer[name];
    response[name] = bytes ? encode(bytes) : undefined;
  }
  return JSON.stringify({ id: credential.id, rawId: encode(credential.rawId), type: credential.type, response });
}

for (const form of document.forms) {
  if (form.dataset.passkey && window.PublicKeyCredential) {
    form.hidden = false;
    form.querySelector("button")?.addEventListener("click", async () => {
      try {
        form.credential.value = await ask(form);
        form.submit();
      } catch {
        document.getElementById("passkey-failed")?.removeAttribute("hidden");
      }
    });
  }
}
