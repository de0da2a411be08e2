import { cpSync, mkdtempSync } from "node:fs";
import { basename, join } from "node:path";
import { serverDatabase, serverUrl } from "../support/database";
import { ROOT, start } from "../support/project";

export const TIMEOUT = 480_000;

export async function run(cwd, command, args, env = {}) {
  // npm's own variables would point a nested npm at the checkout.
  const inherited = Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_(package|lifecycle|config_local_prefix)/.test(name))
      .map((name) => [name, undefined]),
  );
  const result = await start(command, args, { cwd, env: { ...inherited, ...env } }).done;
  if (result.status !== 0)
    throw new Error(`${command} ${args.join(" ")} exited with ${result.status}\n${result.stdout}${result.stderr}`);
  return result;
}

export const newFolder = (prefix) => mkdtempSync(join(process.env.REVGRAPH_TEST_FOLDER, prefix));

/** The project's files as a fresh clone has them. Packing builds, which must not touch the dist that other tests run. */
export function copyOfCheckout() {
  const folder = newFolder("checkout-");
  cpSync(ROOT, folder, {
    recursive: true,
    filter: (path) => !["node_modules", "dist", ".git", ".revgraph"].includes(basename(path)),
  });
  return folder;
}

export const install = (folder, ...packages) =>
  run(folder, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...packages]);

/** Autogenerate, fork, merge, step and inspect, through the installed command. */
export async function mainJob(project) {
  const { url } = await serverDatabase();
  const revgraph = async (...args) =>
    JSON.parse((await run(project.folder, project.path("node_modules/.bin/revgraph"), [...args, "--json"])).stdout);
  await revgraph("init");
  const { revision: first } = await revgraph("revision", "--autogenerate", "-m", "first");
  project.write({
    "db/note.ts": project
      .read("db/note.ts")
      .replace(/\}\s*$/, '@Column({ type: "text", nullable: true }) title!: string; }'),
  });
  const { revision: left } = await revgraph("revision", "--autogenerate", "--scratch", "--scratch-url", serverUrl);
  const { revision: right } = await revgraph("revision", "--head", first, "--splice");
  const { revision: top } = await revgraph("merge", "--scratch-url", serverUrl);
  expect((await revgraph("upgrade", "--url", url)).ran.sort()).toEqual([first, left, right, top].sort());
  expect((await revgraph("check", "--url", url)).changes).toEqual([]);
  expect((await revgraph("downgrade", first, "--url", url)).current).toEqual([first]);
  expect((await revgraph("history", "--format", "svg")).revisions).toHaveLength(4);
}
