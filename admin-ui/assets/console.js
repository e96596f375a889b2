// @ts-check
// Conveniences only: every page works without them, but for passkeys.

/** @param {HTMLButtonElement} button */
function offerCopy(button) {
  const code = button.parentElement?.querySelector("code");
  const label = button.firstChild;
  const announcer = document.getElementById("announcer");
  if (!code || !label || !announcer || !navigator.clipboard) return;
  button.hidden = false;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent ?? "");
      label.textContent = announcer.textContent = "Copied";
    } catch {
      getSelection()?.selectAllChildren(code);
      label.textContent = announcer.textContent = "Selected";
    }
    setTimeout(() => {
      label.textContent = "Copy";
      announcer.textContent = "";
    }, 1500);
  });
}

/** @param {HTMLInputElement} picker */
function offerPicker(picker) {
  const text = picker.previousElementSibling;
  if (!(text instanceof HTMLInputElement)) return;
  picker.hidden = false;
  picker.addEventListener("input", () => (text.value = picker.value));
  text.addEventListener("change", () => (picker.value = text.value || text.placeholder));
}

/**
 * Suggests a slug from the name, until the slug is typed in.
 * @param {HTMLFormElement} form
 */
function suggestSlug(form) {
  const name = form.elements.namedItem("name");
  const slug = form.elements.namedItem("slug");
  if (!(name instanceof HTMLInputElement) || !(slug instanceof HTMLInputElement)) return;
  let suggested = "";
  name.addEventListener("input", () => {
    if (slug.value !== suggested) return;
    const plain = name.value.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
    slug.value = suggested = plain.replace(/[^a-z0-9]+/g, "-").slice(0, 63).replace(/^-|-$/g, "");
  });
  slug.addEventListener("focus", () => slug.value === suggested && slug.select());
}

/** @param {HTMLInputElement} input */
function watchUpload(input) {
  input.addEventListener("change", () => {
    const tooLarge = (input.files?.[0]?.size ?? 0) > Number(input.dataset.most);
    input.setCustomValidity(tooLarge ? `The file is larger than ${Number(input.dataset.most) / 2 ** 20} MiB.` : "");
  });
  input.form?.addEventListener("submit", () => input.form?.querySelector(".busy")?.removeAttribute("hidden"));
}

/**
 * Keeps a picker's suggestions to what is typed.
 * @param {HTMLInputElement} input
 */
function suggestNames(input) {
  let timer = 0;
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(async () => {
      const typed = input.value;
      try {
        /** @type {{Value: string, Label: string}[]} */
        const found = await (await fetch(`${input.dataset.source}?q=${encodeURIComponent(typed)}`)).json();
        if (input.value === typed) input.list?.replaceChildren(...found.map((item) => new Option(item.Label, item.Value)));
      } catch {
        // The name can still be typed out.
      }
    }, 150);
  });
}

/**
 * Turns a chosen name into a ticked box, so that several can be added before saving.
 * @param {HTMLInputElement} input
 */
function collectNames(input) {
  const ticks = input.parentElement?.querySelector(".ticks");
  if (!ticks) return;
  const suggested = () => [...(input.list?.options ?? [])].find((option) => option.value === input.value);
  const add = () => {
    const value = input.value.trim();
    const text = suggested()?.label ?? value;
    let box = [...ticks.querySelectorAll("input")].find((other) => other.value === value);
    if (!box) {
      box = Object.assign(document.createElement("input"), { type: "checkbox", name: input.name, value });
      const label = Object.assign(document.createElement("label"), { className: "tick" });
      label.append(box, Object.assign(document.createElement("bdi"), { textContent: text }));
      ticks.append(label);
    }
    box.checked = true;
    input.value = "";
    document.getElementById("announcer")?.replaceChildren(`Added ${text}`);
  };
  input.addEventListener("input", (event) => {
    const typing = event instanceof InputEvent && event.inputType && event.inputType !== "insertReplacementText";
    if (!typing && suggested()) add();
  });
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !input.value.trim()) return;
    event.preventDefault();
    add();
  });
}

/** @param {HTMLFormElement} form */
async function sendPasskey(form) {
  try {
    const options = JSON.parse(form.dataset.options ?? "");
    const credential = await (form.dataset.passkey === "create"
      ? navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) })
      : navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options) }));
    form.credential.value = JSON.stringify(credential);
    form.submit();
  } catch {
    form.querySelector(".passkey-failed")?.removeAttribute("hidden");
  }
}

for (const button of document.querySelectorAll("button")) {
  if (button.classList.contains("copy")) offerCopy(button);
}
for (const input of document.querySelectorAll("input")) {
  if (input.type === "color") offerPicker(input);
  if (input.type === "file") watchUpload(input);
  if (input.dataset.source) suggestNames(input);
  if (input.classList.contains("adder")) collectNames(input);
}
for (const form of document.forms) {
  suggestSlug(form);
  // A double click would create two of something, and hide the first one's secret.
  let sent = false;
  addEventListener("pageshow", () => (sent = false));
  form.addEventListener("submit", (event) => {
    if (form.dataset.passkey) {
      event.preventDefault();
      sendPasskey(form);
    } else if (sent || (form.dataset.confirm && !confirm(form.dataset.confirm))) {
      event.preventDefault();
    } else {
      sent = true;
      setTimeout(() => (sent = false), 3000);
    }
  });
}
