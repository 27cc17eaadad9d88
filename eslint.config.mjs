import js from "@eslint/js";

const DRIVER_FUNCTIONS = ["log", "initializeCache", "writeToCache", "readFromCache"];

export default [
  { ignores: ["target/", ".venv/", "tagwright-demo/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["profiles/*.js", "src/script/*.js"], languageOptions: { sourceType: "script" } },
  {
    files: ["profiles/*.js"],
    languageOptions: {
      globals: Object.fromEntries(DRIVER_FUNCTIONS.map((name) => [name, "writable"])),
    },
    rules: {
      strict: ["error", "global"],
      // The driver calls the handlers.
      "no-unused-vars": ["error", { varsIgnorePattern: "^on[A-Z]" }],
    },
  },
];
