import type { Settings } from "revgraph";

export default {
  url: "embedded:.revgraph/database",
  dataSource: "example/data-source.ts",
  revisions: "migrations",
  lookups: "example/lookups.ts",
  seed: "example/seed.ts",
} satisfies Settings;
