import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import pg from "pg";
import { startServer } from "../test/support/server.cjs";

export const ROOT = resolve(import.meta.dirname, "..");
export const REVGRAPH = [process.execPath, join(ROOT, "dist/cli.js")];
export const TYPEORM = [process.execPath, join(ROOT, "node_modules/typeorm/cli.js")];

/** A temporary folder and a server with default settings: the one in REVGRAPH_BENCH_URL, or the tests' own. */
export async function openWorkbench() {
  const server = process.env.REVGRAPH_BENCH_URL ? undefined : await startServer({ durable: true, cheapLogin: false });
  const serverUrl = server?.url ?? process.env.REVGRAPH_BENCH_URL;
  const folder = mkdtempSync(join(tmpdir(), "revgraph-bench-"));
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const made = new Set();
  const urlOf = (name) => serverUrl.replace(/\/[^/?]*(\?|$)/, `/${name}$1`);

  async function query(database, sql) {
    const client = new pg.Client(urlOf(database));
    await client.connect();
    return [await client.query(sql).finally(() => client.end())].flat().at(-1).rows;
  }

  return {
    folder,
    server,
    urlOf,
    query,
    write(path, text) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    },
    async emptyDatabase(name, template = "template1") {
      made.add(name);
      await query("postgres", `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
      await query("postgres", `CREATE DATABASE ${name} TEMPLATE ${template}`);
    },
    /** Peers are installed here, so that they stay out of the project's dependencies. */
    peer(name, version, program = name) {
      const prefix = join(folder, "peers");
      const { status, stderr } = spawnSync(
        "npm",
        ["install", "--prefix", prefix, "--no-audit", "--no-fund", `${name}@${version}`, "pg"],
        { encoding: "utf8" },
      );
      if (status !== 0) throw new Error(stderr);
      return join(prefix, "node_modules", ".bin", program);
    },
    async close() {
      for (const name of made) await query("postgres", `DROP DATABASE ${name} WITH (FORCE)`);
      await server?.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
