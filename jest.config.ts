/** @jest-config-loader esbuild-register */
import type { Config } from "jest";

const typeorm = process.env.REVGRAPH_TEST_TYPEORM === "0.3" ? "typeorm-0.3" : "typeorm";

export default {
  testMatch: ["<rootDir>/packages/*/test/**/*.test.ts", "<rootDir>/test/**/*.test.ts"],
  transform: {
    "\\.ts$": [
      "@swc/jest",
      {
        jsc: {
          target: "es2023",
          parser: { syntax: "typescript", decorators: true },
          transform: { legacyDecorator: true, useDefineForClassFields: false },
        },
        module: { type: "commonjs" },
      },
    ],
  },
  moduleNameMapper: {
    "^#embedded-worker$": "<rootDir>/dist/embedded-worker.js",
    "^revgraph$": "<rootDir>/packages/migrator/src/public.ts",
    "^revgraph/lookup$": "<rootDir>/packages/migrator/src/lookup.ts",
    "^typeorm$": typeorm,
  },
  globalSetup: "<rootDir>/test/support/start-server.mjs",
  globalTeardown: "<rootDir>/test/support/stop-server.mjs",
  testTimeout: 120_000,
  maxWorkers: 2,
} satisfies Config;
