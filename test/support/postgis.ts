import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { databaseAt } from "./database";
import { freePort } from "./free-port.cjs";
import { postgisPrograms } from "./programs.cjs";

const programs = postgisPrograms();

export const withPostgis = { test: programs ? test : test.skip, describe: programs ? describe : describe.skip };

/** Gives a function that makes empty databases on a server with PostGIS, which the one from npm lacks. Call it once in a file. */
export function postgisServer() {
  let started;
  let count = 0;
  const run = (folder, program, ...args) =>
    execFileSync(join(programs, program), ["-D", join(folder, "data"), ...args], {
      cwd: folder,
      stdio: "ignore",
      // The server refuses to run as root.
      ...(process.getuid() === 0 && { uid: 65534, gid: 65534 }),
    });
  async function start() {
    const [folder, port] = [mkdtempSync(join(tmpdir(), "revgraph-postgis-")), await freePort()];
    chmodSync(folder, 0o777);
    run(folder, "initdb", "-U", "postgres", "--encoding=UTF8", "--locale=C", "--no-sync");
    run(folder, "pg_ctl", "-o", `-h 127.0.0.1 -p ${port} -k '' -c fsync=off`, "-l", join(folder, "log"), "start");
    return { folder, url: `postgres://postgres@127.0.0.1:${port}/` };
  }
  afterAll(async () => {
    if (!started) return;
    const { folder } = await started;
    run(folder, "pg_ctl", "-m", "immediate", "stop");
    rmSync(folder, { recursive: true });
  });
  return async () => {
    const { url } = await (started ??= start());
    const name = `spatial_${++count}`;
    await databaseAt(`${url}postgres`).query(`CREATE DATABASE ${name}`);
    return databaseAt(url + name);
  };
}
