import js from "@eslint/js";
import globals from "globals";

const DRIVER_FUNCTIONS = ["log", "initializeCache", "writeToCache", "readFromCache"];
const PROFILES = ["profiles/*.js", "src/kepware/json/template.js"];

export default [
  { ignores: ["target/", ".venv/", "tagwright-demo/", "tests/homes/", "fuzz/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: [...PROFILES, "src/script/*.js"], languageOptions: { sourceType: "script" } },
  { files: ["src/console/**/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["profiles/*.js"], rules: { strict: ["error", "global"] } },
  {
    files: PROFILES,
    languageOptions: {
      globals: {
        ...Object.fromEntries(DRIVER_FUNCTIONS.map((name) => [name, "writable"])),
        performance: "readonly",
      },
    },
    rules: {
      // The driver calls the handlers.
      "no-unused-vars": ["error", { varsIgnorePattern: "^on[A-Z]" }],
    },
  },
];
