import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

/** Imports run one way. A folder may take only types from those in `typesOnly`. */
function layer(folder, forbidden, typesOnly = [], packages = []) {
  const patterns = [
    ...forbidden.map((name) => ({
      group: [`**/${name}/*`],
      message: `${folder} lies below ${name}`,
    })),
    ...typesOnly.map((name) => ({ group: [`**/${name}/*`], allowTypeImports: true })),
    ...(packages.length > 0 ? [{ group: packages, message: `${folder} does no I/O` }] : []),
  ];
  return {
    files: [`src/${folder}/**`],
    rules: { "@typescript-eslint/no-restricted-imports": ["error", { patterns }] },
  };
}

export default defineConfig(
  { ignores: ["build/", "dist/", "prebuilds/", ".tap/"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["src/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-non-null-assertion": "error",
    },
  },
  layer(
    "model",
    ["host", "service", "protocol", "daemon", "cli"],
    [],
    ["node:fs*", "node:net", "node:child_process"],
  ),
  layer("host", ["service", "protocol", "daemon", "cli"]),
  layer("service", ["daemon", "cli"], ["protocol"]),
  layer("protocol", ["host", "service", "daemon", "cli"]),
  layer("daemon", ["cli"]),
  layer("cli", ["daemon"]),
);
