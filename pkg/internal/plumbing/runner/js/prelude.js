// The parts of the web's API that a plugin has. This script's value is a function, which globals.go calls.

/** @typedef {[string, string]} Pair */
/** @typedef {Iterable<readonly [string, unknown]> | Record<string, unknown>} PairsInit */
/** @typedef {string | Uint8Array | ArrayBuffer} Bytes */
/**
 * @typedef {(url: string, method: string, headers: Record<string, string>, body?: Bytes)
 *   => Promise<[number, Pair[], ArrayBuffer]>} Send
 */

(
  /**
   * @param {(text: string) => Uint8Array} encode
   * @param {(bytes: Bytes, fatal?: boolean) => string} decode
   */
  function (encode, decode) {
    /**
     * A browser would send a missing value as "undefined", which could pass for a password.
     * @param {string} name
     * @param {unknown} value
     */
    function present(name, value) {
      if (value === undefined || value === null) throw new TypeError(`the value of ${name} is ${value}`);
      return String(value);
    }

    /**
     * @param {PairsInit} init
     * @returns {(readonly [string, unknown])[]}
     */
    function pairsOf(init) {
      if (typeof init !== "object") throw new TypeError("expected an object, or a list of names and values");
      return Symbol.iterator in init ? [.../** @type {Iterable<Pair>} */ (init)] : Object.entries(init);
    }

    /** @param {string} text */
    const formEncode = (text) =>
      encodeURIComponent(decode(text))
        .replace(/[!'()~]/g, (c) => "%" + c.charCodeAt(0).toString(16).toUpperCase())
        .replaceAll("%20", "+");

    /** @param {string} text */
    const formDecode = (text) =>
      text
        .replaceAll("+", " ")
        .replace(/(?:%[0-9a-f]{2})+/gi, (run) => decode(Uint8Array.from(run.slice(1).split("%"), (hex) => parseInt(hex, 16))));

    class URLSearchParams {
      /** @type {Pair[]} */
      #pairs = [];

      /** @param {string | PairsInit} [init] */
      constructor(init) {
        if (typeof init !== "string") {
          for (const [name, value] of pairsOf(init ?? [])) this.append(name, value);
          return;
        }
        for (const part of init.replace(/^\?/, "").split("&")) {
          const [name, ...value] = part.split("=");
          if (part) this.append(formDecode(name), formDecode(value.join("=")));
        }
      }
      get size() {
        return this.#pairs.length;
      }
      /** @param {string} name @param {unknown} value */
      append(name, value) {
        this.#pairs.push([String(name), present(name, value)]);
      }
      /** @param {string} name @param {unknown} value */
      set(name, value) {
        const first = this.#pairs.find((pair) => pair[0] === name);
        if (!first) return this.append(name, value);
        first[1] = present(name, value);
        this.#pairs = this.#pairs.filter((pair) => pair === first || pair[0] !== name);
      }
      /** @param {string} name @param {string} [value] */
      delete(name, value) {
        this.#pairs = this.#pairs.filter((pair) => pair[0] !== name || (value !== undefined && pair[1] !== value));
      }
      /** @param {string} name */
      get(name) {
        return this.getAll(name)[0] ?? null;
      }
      /** @param {string} name */
      getAll(name) {
        return this.#pairs.filter((pair) => pair[0] === name).map((pair) => pair[1]);
      }
      /** @param {string} name @param {string} [value] */
      has(name, value) {
        return this.getAll(name).some((found) => value === undefined || found === value);
      }
      sort() {
        this.#pairs.sort(([a], [b]) => Number(a > b) - Number(a < b));
      }
      /** @param {(value: string, name: string) => void} visit */
      forEach(visit) {
        for (const [name, value] of this.#pairs) visit(value, name);
      }
      keys() {
        return this.#pairs.map((pair) => pair[0]).values();
      }
      values() {
        return this.#pairs.map((pair) => pair[1]).values();
      }
      entries() {
        return this.#pairs.map(([name, value]) => /** @type {Pair} */ ([name, value])).values();
      }
      [Symbol.iterator]() {
        return this.entries();
      }
      toString() {
        return this.#pairs.map((pair) => pair.map(formEncode).join("=")).join("&");
      }
    }

    class Headers {
      /** @type {Map<string, string>} */
      #values = new Map();

      /** @param {PairsInit} [init] */
      constructor(init) {
        for (const [name, value] of pairsOf(init ?? [])) this.append(name, value);
      }
      /** @param {string} name @param {unknown} value */
      append(name, value) {
        this.set(name, this.has(name) ? `${this.get(name)}, ${present(name, value)}` : value);
      }
      /** @param {string} name @param {unknown} value */
      set(name, value) {
        this.#values.set(name.toLowerCase(), present(name, value));
      }
      /** @param {string} name */
      delete(name) {
        this.#values.delete(name.toLowerCase());
      }
      /** @param {string} name */
      get(name) {
        return this.#values.get(name.toLowerCase()) ?? null;
      }
      /** @param {string} name */
      has(name) {
        return this.#values.has(name.toLowerCase());
      }
      /** @param {(value: string, name: string) => void} visit */
      forEach(visit) {
        for (const [name, value] of this) visit(value, name);
      }
      entries() {
        return [...this.#values].sort(([a], [b]) => (a < b ? -1 : 1)).values();
      }
      [Symbol.iterator]() {
        return this.entries();
      }
    }

    class TextEncoder {
      encode(text = "") {
        return encode(text);
      }
    }

    class TextDecoder {
      #fatal;

      /** @param {{fatal?: boolean}} [options] */
      constructor(label = "utf-8", options) {
        if (!/^utf-?8$/i.test(label)) throw new RangeError("TextDecoder: only UTF-8 is supported");
        this.#fatal = Boolean(options?.fatal);
      }
      /** @param {Bytes} bytes */
      decode(bytes = "") {
        return decode(bytes, this.#fatal).replace(/^\uFEFF/, "");
      }
    }

    class Response {
      #body;

      /** @param {number} status @param {Pair[]} headers @param {ArrayBuffer} body */
      constructor(status, headers, body) {
        this.status = status;
        this.ok = status >= 200 && status < 300;
        this.headers = new Headers(headers);
        this.#body = body;
      }
      async text() {
        return new TextDecoder().decode(this.#body);
      }
      async json() {
        return JSON.parse(new TextDecoder().decode(this.#body));
      }
      async bytes() {
        return new Uint8Array(this.#body);
      }
      async arrayBuffer() {
        return this.#body;
      }
    }

    /**
     * @param {Send} send
     * @param {string} url
     * @param {{method?: string, headers?: PairsInit, body?: Bytes | URLSearchParams}} [options]
     */
    async function fetch(send, url, options) {
      const { method = "GET", headers: init, body, ...others } = options ?? {};
      for (const name of Object.keys(others)) {
        throw new TypeError(`fetch: the option ${name} is not supported; there are method, headers and body`);
      }
      const verb = String(method).toUpperCase();
      if ((verb === "GET" || verb === "HEAD") && body !== undefined && body !== null) {
        throw new TypeError(`fetch: a ${verb} request cannot have a body; set method`);
      }
      const headers = new Headers(init);
      const form = body instanceof URLSearchParams;
      if (!headers.has("content-type") && (form || typeof body === "string")) {
        headers.set("content-type", form ? "application/x-www-form-urlencoded" : "text/plain;charset=UTF-8");
      }
      return new Response(...(await send(url, verb, Object.fromEntries(headers), form ? body.toString() : body)));
    }

    return { fetch, Headers, TextDecoder, TextEncoder, URLSearchParams };
  }
);
