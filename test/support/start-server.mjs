import { mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startManaged } from "./managed.cjs";
import { startServer } from "./server.cjs";

export default async function () {
  process.env.REVGRAPH_TEST_FOLDER = realpathSync(mkdtempSync(join(tmpdir(), "revgraph-test-")));
  process.env.REVGRAPH_CACHE_DIR = join(process.env.REVGRAPH_TEST_FOLDER, "cache");
  if (!process.env.REVGRAPH_TEST_URL) {
    globalThis.testServer = await startServer();
    process.env.REVGRAPH_TEST_URL = globalThis.testServer.url;
  }
  globalThis.managed = await startManaged(process.env.REVGRAPH_TEST_URL);
  if (globalThis.managed) process.env.REVGRAPH_TEST_POOLER = globalThis.managed.urlOf("");
  else if (process.env.REVGRAPH_TEST_PROFILE === "managed") throw new Error("the managed profile needs PgBouncer");
}
