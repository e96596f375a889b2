// Paths are from the root of the repository.
import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { files: ["admin-ui/**/*.js", "pkg/**/*.js"], languageOptions: { globals: globals.browser } },
  // tsc knows which globals a plugin has, from grantkeep.d.ts.
  { files: ["plugins/javascript/**/*.js"], rules: { "no-undef": "off" } },
  { files: ["test/**/*.js"], languageOptions: { globals: globals.nodeBuiltin } },
  { files: ["test/interop/testdata/spa/*.js"], languageOptions: { globals: { ...globals.browser, oidc: "readonly" } } },
];
