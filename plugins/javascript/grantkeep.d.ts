// The types of a Grantkeep plugin in JavaScript or TypeScript. Put this file beside the plugin, and
// in tsconfig.json set "lib" to ["es2023"] and "types" to []: a plugin has neither a DOM nor Node.js.
//
//   /** @type {Grantkeep.Grant} */                        import type { Grant } from "./grantkeep";
//   export function grant(request, host) {...}            export const grant: Grant = (request, host) => {...};

export as namespace Grantkeep;

/** The export `plugin`. A token hook alone needs none. */
export interface Plugin {
  /** Ignored: a plugin has the name that it was uploaded under. */
  name?: string;
  version?: string;
  description?: string;
  /** Absolute URIs. A request for one of them calls `grant`. */
  grantTypes?: string[];
  /** Makes the plugin a way to sign in, which calls `authenticate`. */
  authenticator?: {
    label: string;
    /** The sign-in form's `username` and `password` are the first step's fields. */
    password?: boolean;
    /** A setting that is an array of `{id, name}`. Each gets a button. */
    choicesSetting?: string;
  };
  settings?: Setting[];
}

export interface Setting {
  /** Lower-case letters, digits and _. */
  name: string;
  /** "string" by default. "map", an object of strings, is only for `fields`. */
  type?: "string" | "text" | "bool" | "int" | "list" | "json" | "map";
  help?: string;
  required?: boolean;
  /** Encrypted at rest, never shown again, and masked in the log. */
  secret?: boolean;
  default?: unknown;
  /** Makes a "json" setting an array of rows with these members. */
  fields?: Setting[];
  /** All that a "string", or an element of a "list", may be. */
  options?: string[];
  /** Makes a secret "json" setting an object with a string for each row of another, as in "providers.id". */
  keyedBy?: string;
}

type Eventually<T> = T | Promise<T>;
type Settings = Record<string, any>;

/** Checks the settings before they are saved. To accept them it returns nothing. */
export type Validate<S = Settings> = (request: Request<S>, host: Host) => Eventually<SettingProblem | null | void>;
/** Decides a token request of one of the plugin's grant types. */
export type Grant<S = Settings> = (request: GrantRequest<S>, host: Host) => Eventually<Decision | Refusal>;
/** Runs before any grant's tokens are signed. To change nothing it returns nothing. */
export type Token<S = Settings> = (request: TokenRequest<S>, host: Host) => Eventually<TokenChange | Refusal | null | void>;
/** Takes one step of a sign-in. */
export type Authenticate<S = Settings> = (request: StepRequest<S>, host: Host) => Eventually<Step>;
/** Says whether a subject that the plugin vouched for is still valid, at a refresh or when a session is used. */
export type Renew<S = Settings> = (request: RenewRequest<S>, host: Host) => Eventually<Renewal>;

/** No object in a request has a prototype: use `Object.hasOwn`, not `hasOwnProperty`. */
export interface Request<S = Settings> {
  tenant: { id: string; slug: string; issuer: string };
  settings: S;
}

export interface Client {
  id: string;
  name: string;
  public: boolean;
  scope: string[];
}

export interface GrantRequest<S = Settings> extends Request<S> {
  grantType: string;
  client: Client;
  /** What was requested, or the client's default. A decision cannot go beyond it. */
  scope: string[];
  scopeRequested: boolean;
  resources: string[];
  /** The first value of each parameter that is not empty, less the client's credentials. */
  params: Record<string, string | undefined>;
  /** All values of each parameter that was sent more than once. */
  repeatedParams: Record<string, string[] | undefined>;
  authorizationDetails: Record<string, any>[];
}

export interface TokenRequest<S = Settings> extends Request<S> {
  grantType: string;
  client: Client;
  subject: string;
  /** Empty if the token acts for no user. */
  userId: string;
  scope: string[];
  audience: string[];
  amr: string[];
  claims: Record<string, any>;
  authorizationDetails: Record<string, any>[];
}

export interface StepRequest<S = Settings> extends Request<S> {
  clientId: string;
  /** The id of the chosen button, on the first step. */
  choice: string;
  language: string;
  /** A session elsewhere will not do, unless its proof is at most `maxAge` seconds old. */
  reauthenticate: boolean;
  maxAge: number;
  /** What the previous step returned; empty on the first. */
  state: string;
  /** What was typed after a prompt, or the parameters that came back after a redirect. */
  fields: Record<string, string | undefined>;
  /** Where a redirect must send the browser back to, with `callbackState` as the parameter `state`. */
  callbackUrl: string;
  callbackState: string;
}

export interface RenewRequest<S = Settings> extends Request<S> {
  client: Client;
  subject: string;
  scope: string[];
}

export interface SettingProblem {
  setting?: string;
  problem: string;
}

export interface Claims {
  /** Reserved names are dropped. */
  claims?: Record<string, unknown>;
  /** The access token by default. */
  claimsIn?: ("access_token" | "id_token" | "userinfo")[];
}

export interface Decision extends Claims {
  /** A user's id makes the token act for that user, so give other subjects a prefix. */
  subject: string;
  /** Narrows the request's scope. */
  scope?: string[];
  audience?: string[];
  /** Added to the token response. */
  fields?: Record<string, unknown>;
  /** Shortens the access token's life, in seconds. */
  lifetime?: number;
  /** Allows a refresh token, if the client may have one. */
  refresh?: boolean;
  /** An access token of the tenant. What is issued works only while that does. */
  endsWith?: string;
  /** What was checked of the user (RFC 8176). "mfa" says that it was two kinds of proof. */
  amr?: string[];
}

export interface Refusal {
  /** An OAuth error code, such as "invalid_grant". */
  error: string;
  description?: string;
  /** Added to the error response. */
  fields?: Record<string, unknown>;
}

export interface TokenChange extends Claims {
  /** Narrows the scope. */
  scope?: string[];
}

/** `state` stays on the server, and comes back with the next step. */
export type Step = ({ done: Identity } | { denied: { message?: string } } | { prompt: Prompt } | { redirectUrl: string }) & { state?: string };

export interface Listing {
  /** The directory's own names of all the person's groups. */
  groups?: string[];
  attributes?: Record<string, unknown>;
}

export interface Identity extends Claims, Listing {
  /** Stable and unique. It alone links the identity to a user. */
  externalId: string;
  username?: string;
  name?: string;
  email?: string;
  emailVerified?: boolean;
  amr?: string[];
  /** When the person last gave proof, if that was elsewhere, in Unix seconds. */
  authTime?: number;
}

export interface Prompt {
  title?: string;
  message?: string;
  /** What was wrong with the last answer. */
  error?: string;
  fields: { name: string; label: string; type: "text" | "password" | "email" | "code" }[];
}

export interface Renewal {
  /** false ends the grant. */
  valid: boolean;
  listing?: Listing;
  /** Replace the grant's claims. */
  claims?: Record<string, unknown>;
}

export interface User {
  id: string;
  username: string;
  name: string;
  email: string;
  emailVerified: boolean;
  disabled: boolean;
  groups: string[];
  roles: string[];
}

/** A string stands for its UTF-8. */
export type Bytes = string | Uint8Array | ArrayBuffer;
export type Algorithm = "sha256" | "sha384" | "sha512" | "sha1";
export type Encoding = "hex" | "base64" | "base64url";

/** What the server does for one call, bound to the tenant and the plugin. It throws once that call has ended. */
export interface Host {
  /** Stores a value for `ttl` seconds, in place of any other. All nodes share the store. */
  put(key: string, value: string, ttl: number): Promise<void>;
  /** Stores a value only if the key is free, and says whether it was. Of concurrent calls, one succeeds. */
  add(key: string, value: string, ttl: number): Promise<boolean>;
  get(key: string): Promise<string | null>;
  /** Removes a value and returns it. Of concurrent calls, one finds it. */
  take(key: string): Promise<string | null>;

  /** Finds disabled users too. */
  userById(id: string | undefined): Promise<User | null>;
  /** Finds disabled users too. */
  userByUsername(username: string | undefined): Promise<User | null>;
  /** The claims of an active access token of the tenant, and null for anything else. */
  introspect(token: string | undefined): Promise<Record<string, any> | null>;

  /** Writes to the plugin's log. */
  log(level: "debug" | "info" | "warn" | "error", message: string, attributes?: Record<string, unknown>): void;
  /** The same as the global `fetch`. */
  fetch(url: string, options?: FetchOptions): Promise<Response>;
  /** An error that, thrown, tells the client to try again later. */
  unavailable(message: string): Error & { unavailable: true };

  /** In hex by default. */
  hash(algorithm: Algorithm, data: Bytes, encoding?: Encoding): string;
  hash(algorithm: Algorithm, data: Bytes, encoding: "bytes"): Uint8Array;
  /** In hex by default. An empty key throws. */
  hmac(algorithm: Algorithm, key: Bytes, data: Bytes, encoding?: Encoding): string;
  hmac(algorithm: Algorithm, key: Bytes, data: Bytes, encoding: "bytes"): Uint8Array;
  /** Compares in constant time. It is false if either side is missing, empty, or neither a string nor bytes. */
  equal(a: Bytes | null | undefined, b: Bytes | null | undefined): boolean;
  /** Up to 1024 bytes that are fit for secrets. */
  randomBytes(length: number, encoding?: "bytes"): Uint8Array;
  randomBytes(length: number, encoding: Encoding): string;
  /** A whole number from 0 to `bound` - 1 that is fit for secrets. */
  randomInt(bound: number): number;
  /** The claims of a JWT whose signature, `iss`, `aud` and `exp` hold. Otherwise null, and the log says why. */
  verifyJwt(token: string | undefined, options: JwtOptions): Promise<Record<string, any> | null>;
}

export interface JwtOptions {
  /** A key set, or the https URL of one. */
  jwks: string | { keys: object[] };
  issuer: string;
  audience: string;
}

type Pairs = Record<string, string> | Iterable<readonly [string, string]>;

export interface FetchOptions {
  method?: string;
  headers?: Pairs;
  body?: Bytes | URLSearchParams;
}

export interface Response {
  readonly status: number;
  /** The status is from 200 to 299. */
  readonly ok: boolean;
  readonly headers: Headers;
  text(): Promise<string>;
  json(): Promise<any>;
  bytes(): Promise<Uint8Array>;
  arrayBuffer(): Promise<ArrayBuffer>;
}

declare global {
  /** A request that the server makes, within the operator's outbound policy. */
  function fetch(url: string, options?: FetchOptions): Promise<Response>;
  function atob(base64: string): string;
  function btoa(bytes: string): string;

  /** Writes to the plugin's log during a call. */
  const console: Record<"debug" | "log" | "info" | "warn" | "error", (...values: unknown[]) => void>;

  class Headers {
    constructor(init?: Pairs);
    append(name: string, value: string): void;
    set(name: string, value: string): void;
    delete(name: string): void;
    get(name: string): string | null;
    has(name: string): boolean;
    forEach(visit: (value: string, name: string) => void): void;
    entries(): IterableIterator<[string, string]>;
    [Symbol.iterator](): IterableIterator<[string, string]>;
  }

  class URLSearchParams {
    constructor(init?: string | Pairs);
    readonly size: number;
    append(name: string, value: string): void;
    set(name: string, value: string): void;
    delete(name: string, value?: string): void;
    get(name: string): string | null;
    getAll(name: string): string[];
    has(name: string, value?: string): boolean;
    sort(): void;
    forEach(visit: (value: string, name: string) => void): void;
    keys(): IterableIterator<string>;
    values(): IterableIterator<string>;
    entries(): IterableIterator<[string, string]>;
    toString(): string;
    [Symbol.iterator](): IterableIterator<[string, string]>;
  }

  class TextEncoder {
    encode(text?: string): Uint8Array;
  }

  class TextDecoder {
    constructor(label?: "utf-8", options?: { fatal?: boolean });
    decode(bytes?: Uint8Array | ArrayBuffer): string;
  }

  interface Uint8Array<TArrayBuffer extends ArrayBufferLike> {
    toHex(): string;
    toBase64(options?: { alphabet?: "base64" | "base64url"; omitPadding?: boolean }): string;
  }

  interface Uint8ArrayConstructor {
    fromHex(text: string): Uint8Array<ArrayBuffer>;
    fromBase64(text: string, options?: { alphabet?: "base64" | "base64url" }): Uint8Array<ArrayBuffer>;
  }
}
