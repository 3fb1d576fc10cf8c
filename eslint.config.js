// `make lint` installs these modules into .interop/panel, and names that folder in NODE_PATH.
const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  { ignores: ["build/", ".interop/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error", "no-eval": "error" } },
  { files: ["src/web/page/*.js"], languageOptions: { ecmaVersion: 2022, globals: globals.browser } },
  { files: ["*.js", "tests/**/*.js"], languageOptions: { sourceType: "commonjs", globals: globals.node } },
];
