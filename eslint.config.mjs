import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** Imports run one way, and a package is reached through its index. */
const mayImport = {
  core: [],
  "schema-diff": [],
  loader: ["core"],
  database: ["schema-diff"],
  postgres: ["core", "schema-diff", "database"],
  migrator: ["core", "schema-diff", "loader", "database"],
  cli: ["migrator"],
};

export default defineConfig(
  { ignores: ["dist/", "**/.revgraph/"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }] },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["packages/*/src/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/consistent-type-imports": ["error", { disallowTypeAnnotations: false }],
    },
  },
  Object.entries(mayImport).map(([name, allowed]) => ({
    files: [`packages/${name}/src/**/*.ts`],
    rules: {
      "no-restricted-imports": [
        "error",
        { patterns: [{ group: ["@revgraph/*", ...allowed.map((other) => `!@revgraph/${other}`), "**/src/**"] }] },
      ],
    },
  })),
  // The launcher has to stay small, and migrator would bring everything along.
  { files: ["packages/cli/src/start.ts"], rules: { "no-restricted-imports": "off" } },
  // The one file that knows which kind of database there is.
  { files: ["packages/migrator/src/backend.ts"], rules: { "no-restricted-imports": "off" } },
);
