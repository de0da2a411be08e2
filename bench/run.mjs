// npm run bench [-- history squash heads check backfill scratch online lint tenants]
import { cpus, totalmem } from "node:os";
import { backfill } from "./backfill.mjs";
import { check } from "./check.mjs";
import { heads, history, squash } from "./history.mjs";
import { lint } from "./lint.mjs";
import { online } from "./online.mjs";
import { scratch } from "./scratch.mjs";
import { tenants } from "./tenants.mjs";
import { openWorkbench } from "./workbench.mjs";

const WORKS = { history, squash, heads, check, backfill, scratch, online, lint, tenants };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKS);
const unknown = chosen.find((name) => !Object.hasOwn(WORKS, name));
if (unknown) throw new Error(`there is no benchmark "${unknown}": choose from ${Object.keys(WORKS).join(", ")}`);

const bench = await openWorkbench();
try {
  const [{ server_version: version }] = await bench.query("postgres", "SHOW server_version");
  console.log(
    `${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}, PostgreSQL ${version}`,
  );
  for (const name of chosen) await WORKS[name](bench);
} finally {
  await bench.close();
}
