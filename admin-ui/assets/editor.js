// @ts-check
// Line numbers and keys for the text area that holds a plugin's source. It works without them.

const indent = "  ";

/** @param {HTMLTextAreaElement} area */
function numberLines(area) {
  const gutter = Object.assign(document.createElement("div"), { className: "gutter", ariaHidden: "true" });
  /** @type {(from: number, to: number) => string} */
  const numbers = (from, to) => Array.from({ length: Math.max(to - from + 1, 0) }, (_, i) => `${from + i}\n`).join("");
  /** @param {number} fault */
  const draw = (fault) => {
    const count = area.value.split("\n").length;
    const mark = Object.assign(document.createElement("mark"), { textContent: String(fault) });
    gutter.replaceChildren(...(fault ? [numbers(1, fault - 1), mark, "\n" + numbers(fault + 1, count)] : [numbers(1, count)]));
    gutter.scrollTop = area.scrollTop;
  };
  area.before(gutter);
  draw(Number(area.dataset.line ?? 0));
  area.addEventListener("input", () => draw(0));
  area.addEventListener("scroll", () => (gutter.scrollTop = area.scrollTop));
}

/**
 * Replaces the selection. Only execCommand keeps the browser's undo history.
 * @param {HTMLTextAreaElement} area
 * @param {string} text
 */
function type(area, text) {
  if (document.execCommand(text ? "insertText" : "delete", false, text)) return;
  area.setRangeText(text, area.selectionStart, area.selectionEnd, "end");
  area.dispatchEvent(new Event("input"));
}

/** @param {HTMLTextAreaElement} area */
function lineStart(area) {
  return area.value.slice(0, area.selectionStart).lastIndexOf("\n") + 1;
}

/**
 * Moves the selected lines in or out.
 * @param {HTMLTextAreaElement} area
 * @param {boolean} out
 */
function shiftLines(area, out) {
  const { selectionStart, selectionEnd, value } = area;
  const from = lineStart(area);
  const lineEnd = (value + "\n").indexOf("\n", Math.max(selectionStart, selectionEnd - 1));
  const before = value.slice(from, lineEnd);
  const after = out ? before.replace(/^(\t| {1,2})/gm, "") : before.replace(/^(?=.)/gm, indent);
  if (after === before) return;
  area.setSelectionRange(from, lineEnd);
  type(area, after);
  const end = Math.max(from, selectionEnd + after.length - before.length);
  area.setSelectionRange(selectionStart === selectionEnd ? end : from, end);
}

/**
 * Tab indents only once the person works in the text, so that tabbing through the page passes it; Esc ends that.
 * @param {HTMLTextAreaElement} area
 * @param {HTMLFormElement} form
 */
function bindKeys(area, form) {
  let working = false;
  area.addEventListener("pointerdown", () => (working = true));
  area.addEventListener("blur", () => (working = false));
  area.addEventListener("keydown", (event) => {
    const command = event.ctrlKey || event.metaKey;
    if (event.isComposing || event.altKey || event.key === "Shift") return;
    if (event.key !== "Tab") working = event.key !== "Escape";
    if (command && (event.key === "s" || event.key === "Enter")) {
      form.requestSubmit(form.querySelector(event.key === "s" ? "button.primary" : "button[name=trial]"));
    } else if (event.key === "Enter") {
      type(area, "\n" + /^[ \t]*/.exec(area.value.slice(lineStart(area), area.selectionStart))?.[0]);
    } else if (event.key !== "Tab" || command || !working) {
      return;
    } else if (event.shiftKey || area.selectionStart !== area.selectionEnd) {
      shiftLines(area, event.shiftKey);
    } else {
      type(area, indent);
    }
    event.preventDefault();
  });
  form.querySelector(".keys")?.removeAttribute("hidden");
}

/**
 * Puts the cursor on the line at fault, or where it was when the form was sent.
 * @param {HTMLTextAreaElement} area
 * @param {HTMLFormElement} form
 */
function keepPlace(area, form) {
  const key = "editor " + location.pathname;
  const fault = Number(area.dataset.line ?? 0);
  const place = fault ? area.value.split("\n", fault - 1).reduce((sum, line) => sum + line.length + 1, 0) : Number(sessionStorage.getItem(key));
  sessionStorage.removeItem(key);
  area.setSelectionRange(place, place);
  area.scrollTop = area.value.slice(0, place).split("\n").length * parseFloat(getComputedStyle(area).lineHeight) - area.clientHeight / 2;
  form.addEventListener("submit", () => sessionStorage.setItem(key, String(area.selectionStart)));
}

/**
 * Asks before a draft is left, and holds back one that is too large for the server to send back.
 * @param {HTMLTextAreaElement} area
 * @param {HTMLFormElement} form
 */
function guardDraft(area, form) {
  let sending = false;
  form.addEventListener("submit", () => (sending = true));
  area.addEventListener("input", () => {
    const most = Number(area.dataset.most);
    sending = false;
    area.setCustomValidity(new Blob([area.value]).size > most ? `The source is larger than ${most / 1024} KiB.` : "");
  });
  addEventListener("beforeunload", (event) => {
    if (!sending && ("unsaved" in area.dataset || area.value !== area.defaultValue)) event.preventDefault();
  });
}

const area = document.querySelector(".editor textarea");
if (area instanceof HTMLTextAreaElement && area.form) {
  numberLines(area);
  bindKeys(area, area.form);
  guardDraft(area, area.form);
  keepPlace(area, area.form);
}
