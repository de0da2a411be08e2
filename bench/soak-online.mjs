import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { HELPERS, REVISIONS, startTraffic, tablesSql } from "../test/support/busy-tables.cjs";
import { revisionSource } from "./histories.mjs";
import { REVGRAPH } from "./workbench.mjs";

const [DATABASE, ROWS] = ["soak_online", 30_000];
const BACKEND = `SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND granted
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

/** Takes online revisions up and down under traffic, killing the run or its backend, and now and then giving a step up. */
export async function soakOnline({ bench, pooler, random, demand, tally }, kills) {
  Object.assign(tally, {
    onlineKills: 0,
    onlineKillsWithHelpers: 0,
    onlineAbandoned: 0,
    onlineRounds: 0,
    writesUnderOnline: 0,
  });
  Object.values(REVISIONS).forEach(({ up, down }, index) =>
    bench.write(
      `online/r${index}.ts`,
      revisionSource(`r${index}`, index ? "r0" : null, up, down, "export const online = true;"),
    ),
  );
  const hasHelpers = async () => (await bench.query(DATABASE, HELPERS)).length > 0;

  function launch(url, ...args) {
    const child = spawn(REVGRAPH[0], [REVGRAPH[1], ...args, "--url", url, "--revisions", "online"], {
      cwd: bench.folder,
    });
    let stderr = "";
    child.stderr.on("data", (text) => (stderr += text));
    return {
      child,
      connected: once(child.stderr, "data"),
      done: once(child, "close").then(([status]) => ({ status, stderr })),
    };
  }

  async function reach(url, ...args) {
    for (let attempt = 0; ; attempt++) {
      const { child, connected, done } = launch(url, ...args, "--batch-size", "500");
      await connected;
      await Promise.race([sleep(100 + random() * (500 + 20 * attempt)), done]);
      const losesBackend = random() < 0.25;
      if (losesBackend) await bench.query(DATABASE, BACKEND);
      else child.kill("SIGKILL");
      const { status, stderr } = await done;
      if (status === 0) return;
      demand(status === null || /lost the (connection|lock)/.test(stderr), `an online run failed: ${stderr}`);
      tally.onlineKills++;
      if (!(await hasHelpers())) continue;
      tally.onlineKillsWithHelpers++;
      // Only a change of type can be run again after it has finished.
      const [{ isRepeatable }] = await bench.query(
        DATABASE,
        `SELECT bool_and(revision = 'r1') AS "isRepeatable" FROM revgraph_steps`,
      );
      if (!isRepeatable || random() > 0.1) continue;
      const settled = await launch(url, "settle", "--forget").done;
      demand(settled.status === 0 && !(await hasHelpers()), `giving up left helpers: ${settled.stderr}`);
      tally.onlineAbandoned++;
    }
  }

  for (; tally.onlineKills < kills; tally.onlineRounds++) {
    const url = (pooler && tally.onlineRounds % 3 === 2 ? pooler : bench).urlOf(DATABASE);
    await bench.emptyDatabase(DATABASE);
    await bench.query(DATABASE, tablesSql(ROWS));
    const traffic = await startTraffic(bench.urlOf(DATABASE), ROWS);
    let seen;
    try {
      await reach(url, "upgrade");
      for (const { isDone } of Object.values(REVISIONS))
        demand(Object.values((await bench.query(DATABASE, isDone))[0])[0], "an online revision did not do its work");
      await reach(url, "downgrade", "base");
    } finally {
      seen = await traffic.stop();
    }
    demand(seen.failures.length === 0, `queries failed: ${seen.failures}`);
    demand(seen.lost.length === 0, `writes were lost: ${seen.lost}`);
    demand(!(await hasHelpers()), "helpers were left");
    tally.writesUnderOnline += seen.writes;
  }
}
