// An application under way: its tables, two revisions that would stop it, and traffic that remembers what it wrote.
const { setTimeout: sleep } = require("node:timers/promises");
const pg = require("pg");

const TEAMS = 100;
const USERS_FOR_AN_ORDER = 5;

const tablesSql = (rows) => `
  CREATE TABLE teams (id serial PRIMARY KEY);
  CREATE TABLE users (id serial, email text, age integer, team_id integer, visits integer NOT NULL DEFAULT 0);
  CREATE TABLE orders (id serial, user_id integer NOT NULL, email text NOT NULL);
  INSERT INTO teams SELECT FROM generate_series(1, ${TEAMS});
  INSERT INTO users (email, age, team_id) SELECT n || '@example.com', n % 90, 1 + n % ${TEAMS} FROM generate_series(1, ${rows}) n;
  INSERT INTO orders (user_id, email) SELECT n, n || '@example.com' FROM generate_series(1, ${rows}, ${USERS_FOR_AN_ORDER}) n;
  ALTER TABLE users ADD PRIMARY KEY (id);
  ALTER TABLE orders ADD PRIMARY KEY (id), ADD FOREIGN KEY (user_id) REFERENCES users ON DELETE CASCADE;
  CREATE INDEX ON orders (user_id);
  CREATE VIEW buyers AS SELECT u.id, u.email, o.id AS order_id FROM users u JOIN orders o ON o.user_id = u.id`;

const REVISIONS = {
  "six steps": {
    up: `await op.alterColumn("users", "email", { nullable: false });
  await op.addUnique("users", ["email"], { name: "uq_email" });
  await op.addCheck("users", "age >= 0", { name: "ck_age" });
  await op.createIndex("users", ["age"], { name: "ix_age" });
  await op.addForeignKey("users", ["team_id"], { references: "teams", name: "fk_team" });
  await op.addColumn("users", "token", { type: "uuid", nullable: false, default: () => "gen_random_uuid()" });`,
    down: `await op.dropColumn("users", "token");
  await op.dropConstraint("users", "fk_team");
  await op.dropIndex("ix_age");
  await op.dropConstraint("users", "ck_age");
  await op.dropConstraint("users", "uq_email");
  await op.alterColumn("users", "email", { nullable: true });`,
    isDone: `SELECT count(DISTINCT token) = count(*) AND (SELECT count(*) = 4 FROM pg_constraint
      WHERE conrelid = 'users'::regclass AND contype <> 'n' AND convalidated) FROM users`,
  },
  "a key to bigint": {
    up: `await op.alterColumn("orders", "user_id", { type: "bigint" });
  await op.alterColumn("users", "id", { type: "bigint" });`,
    down: `await op.alterColumn("users", "id", { type: "integer" });
  await op.alterColumn("orders", "user_id", { type: "integer" });`,
    isDone: `SELECT pg_typeof(id) = 'bigint'::regtype AND (SELECT bool_and(convalidated) FROM pg_constraint WHERE confrelid = 'users'::regclass)
      FROM buyers LIMIT 1`,
  },
};

/** Each gives what `audit` has to find. The two transactions take their tables in opposite orders. */
const WORKS = [
  async ({ query, id }) => {
    const { rows } = await query("SELECT email FROM users WHERE id = $1", [id]);
    if (rows[0]?.email !== `${id}@example.com`) throw new Error(`user ${id} reads as ${JSON.stringify(rows)}`);
  },
  async ({ query, id }) => {
    const { rowCount } = await query("SELECT FROM buyers WHERE id = $1", [id]);
    if (rowCount !== Number(id % USERS_FOR_AN_ORDER === 1)) throw new Error(`user ${id} has ${rowCount} orders`);
  },
  async ({ query, id }) => {
    await query("BEGIN");
    await query("SELECT FROM orders WHERE user_id = $1", [id]);
    await query("UPDATE users SET visits = visits + 1 WHERE id = $1", [id]);
    await query("COMMIT");
    return { visited: id };
  },
  async ({ query, serial }) => {
    const email = `new${serial}@example.com`;
    await query("BEGIN");
    const { rows } = await query("INSERT INTO users (email, age, team_id) VALUES ($1, 1, 1) RETURNING id", [email]);
    await query("INSERT INTO orders (user_id, email) VALUES ($1, $2)", [rows[0].id, email]);
    await query("COMMIT");
    return { added: `${rows[0].id} ${email}` };
  },
];

/** One connection for each kind of work. `stop` gives the failures, the longest wait in ms, and what was written and is not there. */
async function startTraffic(url, rows) {
  const seen = { count: 0, longest: 0, failures: [], visits: new Map(), added: [] };
  let [isOver, serial] = [false, 0];
  const clients = WORKS.map(() => new pg.Client(url));
  await Promise.all(clients.map((client) => client.connect()));
  const loops = clients.map(async (client, kind) => {
    const query = async (sql, params) => {
      const began = performance.now();
      const result = await client.query(sql, params);
      seen.count++;
      seen.longest = Math.max(seen.longest, performance.now() - began);
      return result;
    };
    for (; !isOver; await sleep(4)) {
      try {
        const { visited, added } =
          (await WORKS[kind]({ query, serial: ++serial, id: 1 + ((serial * 104_729) % rows) })) ?? {};
        if (visited) seen.visits.set(visited, (seen.visits.get(visited) ?? 0) + 1);
        if (added) seen.added.push(added);
      } catch (error) {
        seen.failures.push(error.message);
        await client.query("ROLLBACK");
      }
    }
  });
  return {
    pids: clients.map(({ processID }) => processID),
    async stop() {
      isOver = true;
      await Promise.all(loops);
      const lost = await audit(clients[0], rows, seen);
      await Promise.all(clients.map((client) => client.end()));
      const { count, longest, failures, added, visits } = seen;
      return {
        queries: count,
        writes: added.length + [...visits.values()].reduce((a, b) => a + b, 0),
        longest,
        failures,
        lost,
      };
    },
  };
}

async function audit(client, rows, { visits, added }) {
  const lines = async (sql) => (await client.query({ text: sql, rowMode: "array" })).rows.flat();
  const found = new Set(
    await lines(`SELECT concat_ws(' ', id, 'visited', visits) FROM users WHERE visits > 0
      UNION ALL SELECT concat_ws(' ', id, email) FROM buyers WHERE id > ${rows}
      UNION ALL SELECT count(*) || ' old users' FROM users WHERE email = id || '@example.com'
      UNION ALL SELECT count(*) || ' orders' FROM orders o JOIN users u ON (u.id, u.email) = (o.user_id, o.email)`),
  );
  const orders = Math.ceil(rows / USERS_FOR_AN_ORDER) + added.length;
  const expected = [
    ...[...visits].map(([id, count]) => `${id} visited ${count}`),
    ...added,
    `${rows} old users`,
    `${orders} orders`,
  ];
  return [...expected.filter((line) => !found.delete(line)), ...[...found].map((line) => `unexpected: ${line}`)];
}

/** Selects the name of each object that an online step makes for itself. */
const HELPERS = `SELECT name FROM (SELECT relname FROM pg_class UNION ALL SELECT attname FROM pg_attribute UNION ALL SELECT proname FROM pg_proc
    UNION ALL SELECT conname FROM pg_constraint UNION ALL SELECT tgname FROM pg_trigger) names (name) WHERE name ~ 'revgraph_[0-9a-f]{12}'
  UNION ALL SELECT indexrelid::regclass::text::name FROM pg_index WHERE NOT indisvalid`;

module.exports = { HELPERS, REVISIONS, startTraffic, tablesSql };
