import { databaseAt } from "./database";
import { postgisPrograms } from "./programs.cjs";
import { startServer } from "./server.cjs";

const programs = postgisPrograms();

export const withPostgis = { test: programs ? test : test.skip, describe: programs ? describe : describe.skip };

/** Gives a function that makes empty databases on a server with PostGIS, which the tests' own lacks. Call it once in a file. */
export function postgisServer() {
  let started;
  let count = 0;
  afterAll(async () => (await started)?.stop());
  return async () => {
    const { url } = await (started ??= startServer({ programs }));
    const name = `spatial_${++count}`;
    await databaseAt(url).query(`CREATE DATABASE ${name}`);
    return databaseAt(url.replace(/postgres$/, name));
  };
}
