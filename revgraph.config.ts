import type { Settings } from "revgraph";

export default {
  url: "embedded:.revgraph/database",
  dataSource: "example/data-source.ts",
  revisions: "migrations",
  objects: "example/objects",
  lookups: "example/lookups.ts",
  seed: "example/seed.ts",
} satisfies Settings;
