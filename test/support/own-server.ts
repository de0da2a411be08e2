import { databaseAt } from "./database";
import { startServer } from "./server.cjs";

/** Gives a function that makes empty databases on a server of the test file's own. Call it once in a file. */
export function ownServer(options) {
  let started;
  let count = 0;
  afterAll(async () => (await started)?.stop());
  return async () => {
    const { url } = await (started ??= startServer(options));
    const name = `own_${++count}`;
    await databaseAt(url).query(`CREATE DATABASE ${name}`);
    return databaseAt(url.replace(/postgres$/, name));
  };
}
