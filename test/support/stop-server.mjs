import { rmSync } from "node:fs";

export default async function () {
  await globalThis.managed?.stop();
  await globalThis.testServer?.stop();
  rmSync(process.env.REVGRAPH_TEST_FOLDER, { recursive: true, force: true });
}
