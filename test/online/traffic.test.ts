import { setTimeout as sleep } from "node:timers/promises";
import { HELPERS, REVISIONS, startTraffic, tablesSql } from "../support/busy-tables.cjs";
import { serverDatabase } from "../support/database";
import { newProject, ONLINE } from "../support/project";
import { randomFrom } from "../support/random";

const ROWS = 10_000;

test("killed at seeded moments under traffic, online revisions end with no query failed and no write lost", async () => {
  const database = await serverDatabase();
  await database.query(tablesSql(ROWS));
  const project = newProject(database.url);
  Object.values(REVISIONS).forEach(({ up, down }, index) =>
    project.revision(`r${index}`, index ? "r0" : null, up, down, ONLINE),
  );
  await project.json("upgrade", "--dry-run");
  const traffic = await startTraffic(database.directUrl, ROWS);
  const { below } = randomFrom(15);
  let stoppedWithin = 0;
  for (let kill = 0; kill < 8; kill++) {
    const { child, done } = project.launch(["upgrade", "--batch-size", "300", "--batch-pause", "10ms"]);
    await new Promise((resolve) => child.stderr.once("data", resolve));
    await sleep(200 + 50 * kill + below(200));
    child.kill("SIGKILL");
    await done;
    if ((await database.column(HELPERS)).length > 0) stoppedWithin++;
  }
  await project.json("upgrade");
  for (const { isDone } of Object.values(REVISIONS)) expect(await database.value(isDone)).toBe(true);
  await project.json("downgrade", "base");
  const { failures, lost, writes } = await traffic.stop();
  expect({ failures, lost, helpers: await database.column(HELPERS) }).toEqual({ failures: [], lost: [], helpers: [] });
  expect(Math.min(writes, stoppedWithin)).toBeGreaterThan(0);
});
