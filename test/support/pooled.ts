import { connectTo, serverUrl, superuserDatabase } from "./database";
import { startPooler } from "./pooler.cjs";

const started = [];
afterEach(() => Promise.all(started.splice(0).map((pooler) => pooler.stop())));

/** A superuser's database behind a PgBouncer of its own, which takes the options of `startPooler`. */
export async function pooledDatabase(options?) {
  const [database, pooler] = [await superuserDatabase(), await startPooler(serverUrl, options)];
  started.push(pooler);
  const url = pooler.urlOf(database.name);
  return {
    ...database,
    url,
    /** What the application gets on each of several transactions in a row. */
    async seenByApplication(sql) {
      const client = await connectTo(url);
      const seen = new Set();
      for (let count = 0; count < 8; count++) seen.add(Object.values((await client.query(sql)).rows[0]).join("|"));
      await client.end();
      return [...seen];
    },
  };
}
