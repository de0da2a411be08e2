// Statements for lint, shared by its test and its benchmark. None has a label here: measure.cjs finds out what each does.
const ROWS = 3000;
const SERIES = `FROM generate_series(1, ${ROWS}) n`;

const shop = {
  schema: `CREATE TABLE users (id int PRIMARY KEY, email varchar(50) UNIQUE, name varchar(50), age int, active boolean);
    CREATE TABLE orders (id int PRIMARY KEY, user_id int, total numeric(10, 2), note text);
    CREATE INDEX orders_user ON orders (user_id); CREATE INDEX ON users (active)`,
  fill: `INSERT INTO users SELECT n, n || '@example.com', 'user ' || n, n % 90, true ${SERIES};
    INSERT INTO orders SELECT n, n, n, 'order ' || n ${SERIES}`,
};

const columns = {
  ...shop,
  inTransaction: [
    "ALTER TABLE users ADD nick text",
    "ALTER TABLE users ADD score int NOT NULL DEFAULT 0",
    "ALTER TABLE users ADD seen timestamptz DEFAULT now()",
    "ALTER TABLE users ADD seen timestamptz DEFAULT clock_timestamp()",
    "ALTER TABLE users ADD token uuid DEFAULT gen_random_uuid()",
    "ALTER TABLE users ADD number serial",
    "ALTER TABLE users ADD number int GENERATED ALWAYS AS IDENTITY",
    "ALTER TABLE users ADD months int GENERATED ALWAYS AS (age * 12) STORED",
    "ALTER TABLE users ADD code text UNIQUE",
    "ALTER TABLE users ADD score int CHECK (score > 0)",
    "ALTER TABLE orders ADD payer int REFERENCES users",
    "ALTER TABLE orders ADD payer int DEFAULT 1 REFERENCES users",
    "CREATE FUNCTION one() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'; ALTER TABLE users ADD score int DEFAULT one()",
    "CREATE FUNCTION one() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'; ALTER TABLE users ADD score int DEFAULT one()",
    "CREATE DOMAIN positive AS int CHECK (VALUE > 0); ALTER TABLE users ADD score positive",
    "CREATE DOMAIN plain AS int; ALTER TABLE users ADD score plain",
    "ALTER TABLE users ALTER email TYPE varchar(100)",
    "ALTER TABLE users ALTER name TYPE text",
    "ALTER TABLE users ALTER name TYPE varchar(20)",
    "ALTER TABLE users ALTER age TYPE bigint",
    'ALTER TABLE users ALTER email TYPE varchar(50) COLLATE "POSIX"',
    "ALTER TABLE orders ALTER total TYPE numeric(12, 2)",
    "ALTER TABLE orders ALTER total TYPE numeric(12, 4)",
    "ALTER TABLE users ALTER name SET NOT NULL",
    "ALTER TABLE users ALTER id SET NOT NULL",
    "ALTER TABLE users ALTER age SET DEFAULT 18",
  ],
};

const tables = {
  ...shop,
  inTransaction: [
    "ALTER TABLE users ADD CHECK (age >= 0)",
    "ALTER TABLE users ADD CHECK (age >= 0) NOT VALID",
    "ALTER TABLE users ADD CONSTRAINT born CHECK (age >= 0) NOT VALID; ALTER TABLE users VALIDATE CONSTRAINT born",
    "ALTER TABLE users ADD UNIQUE (name)",
    "ALTER TABLE users ADD EXCLUDE (name WITH =)",
    "ALTER TABLE orders ADD FOREIGN KEY (user_id) REFERENCES users",
    "ALTER TABLE orders ADD FOREIGN KEY (user_id) REFERENCES users NOT VALID",
    "CREATE INDEX ON users (name)",
    "DROP INDEX orders_user",
    "REINDEX INDEX orders_user",
    "CLUSTER users USING users_pkey",
    "ALTER TABLE orders SET UNLOGGED",
    "ALTER TABLE orders SET (fillfactor = 70)",
    "ALTER TABLE users RENAME TO people; CREATE INDEX ON people (name)",
    "ALTER TABLE users RENAME name TO title",
    "ALTER TABLE users DROP name",
    "ALTER TABLE users DROP name; ALTER TABLE users ADD name text",
    "ALTER TABLE users ADD spare int; ALTER TABLE users DROP spare",
    "DROP TABLE orders",
    "TRUNCATE orders",
  ],
  withoutTransaction: [
    "CREATE INDEX CONCURRENTLY ON users (name)",
    "REINDEX TABLE CONCURRENTLY users",
    "VACUUM users",
    "VACUUM FULL users",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name",
    "ALTER TABLE users ADD CONSTRAINT born CHECK (age >= 0) NOT VALID; ALTER TABLE users VALIDATE CONSTRAINT born",
  ],
};

const queries = {
  ...shop,
  inTransaction: [
    "DELETE FROM orders",
    "DELETE FROM orders WHERE total > 100",
    "WITH gone AS (DELETE FROM orders WHERE id > 100 RETURNING id) SELECT count(*) FROM gone",
    "UPDATE users SET age = age + 1",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE id > 0",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE id = 7",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE email IN ('7@example.com', '8@example.com')",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE id BETWEEN 1 AND 20",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = v.nick FROM (VALUES (1, 'a'), (2, 'b')) v (id, nick) WHERE users.id = v.id",
    "ALTER TABLE users ADD nick text; UPDATE users SET age = (SELECT count(*) FROM orders) WHERE id = 7",
    "ALTER TABLE users ADD nick text; UPDATE orders SET note = 'none'",
    "ALTER TABLE users ADD nick text; INSERT INTO users (id) VALUES (0) ON CONFLICT DO NOTHING",
    "ALTER TABLE users ADD nick text; SELECT max(id), EXISTS (SELECT FROM orders) FROM users",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE id BETWEEN 1 AND 1000000",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE id < 200",
    "ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE active",
    "MERGE INTO orders USING users ON users.id = user_id WHEN MATCHED THEN DELETE",
    "UPDATE users SET age = 1; ALTER TABLE users ADD nick text",
    "LOCK users IN SHARE MODE; SELECT count(*) FROM users",
    "CREATE TRIGGER same BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()",
    "CREATE TABLE tags (id int, name text); CREATE INDEX ON tags (name); ALTER TABLE tags ALTER id TYPE bigint, ADD PRIMARY KEY (id)",
    "CREATE TABLE carts (user_id int); ALTER TABLE carts ADD FOREIGN KEY (user_id) REFERENCES users",
    "CREATE TABLE archive AS SELECT * FROM orders; CREATE INDEX ON archive (total)",
    "CREATE TABLE archive AS SELECT * FROM orders; ALTER TABLE archive ADD FOREIGN KEY (user_id) REFERENCES users",
    "DO $$ BEGIN CREATE INDEX ON users (name); END $$",
    "DO $$ BEGIN EXECUTE 'ALTER TABLE users ALTER age TYPE ' || 'bigint'; END $$",
    "DO $$ BEGIN ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE id > 0; END $$",
    "DO $$ BEGIN ALTER TABLE users ADD nick text; UPDATE users SET nick = name WHERE id = 7; END $$",
    "DO $$ BEGIN IF false THEN DROP TABLE orders; END IF; END $$",
    "DO $$ BEGIN TRUNCATE orders; END $$",
    "CREATE FUNCTION purge() RETURNS void LANGUAGE sql AS 'DELETE FROM orders'",
    "CREATE FUNCTION purge() RETURNS void LANGUAGE sql AS 'DELETE FROM orders'; SELECT purge()",
  ],
};

const LOCKED = "ALTER TABLE users ADD nick text;";

/** A value that many rows may share is shared by all of them here. */
const keyed = {
  schema: `CREATE TABLE users (id int PRIMARY KEY, email varchar(50) UNIQUE, login text, status varchar(20), tenant int, deleted_at date);
    CREATE INDEX ON users (status); CREATE INDEX ON users (tenant, id); CREATE INDEX ON users (deleted_at);
    CREATE UNIQUE INDEX ON users (lower(login)); CREATE UNIQUE INDEX ON users (status) WHERE tenant = 0;
    CREATE TABLE orders (id int PRIMARY KEY, user_id int, note text); CREATE INDEX ON orders (user_id);
    CREATE TABLE seats (hall int, seat int, PRIMARY KEY (hall, seat))`,
  fill: `INSERT INTO users SELECT n, n || '@example.com', 'u' || n, 'active', 1 ${SERIES};
    INSERT INTO orders SELECT n, 7, 'order ' || n ${SERIES}; INSERT INTO seats SELECT 1, n ${SERIES}`,
};

const listOf = (length, item = (n) => n) => Array.from({ length }, (_, index) => item(index + 1)).join();

const deletions = {
  ...keyed,
  inTransaction: [
    "DELETE FROM users WHERE id = 7 AND status = 'active'",
    "DELETE FROM users WHERE tenant = 1 AND 7 = id",
    "DELETE FROM users WHERE status = 'active' AND (id = 7 OR email = '8@example.com')",
    "DELETE FROM users WHERE status = 'active' AND (id = 7 OR tenant = 1)",
    "DELETE FROM users WHERE status = 'active' AND id = id + 0",
    "DELETE FROM users WHERE lower(login) = 'u7'",
    "DELETE FROM users WHERE status = 'active'",
    "DELETE FROM seats WHERE hall = 1",
    `DELETE FROM seats USING (VALUES ${listOf(50, (n) => `(${n}, ${n})`)}) v (a, b) WHERE hall = a AND seat = b`,
    "DELETE FROM orders WHERE id = (SELECT max(id) FROM orders)",
    "DELETE FROM orders WHERE id IN (SELECT id FROM users WHERE email = '7@example.com')",
    "DELETE FROM orders WHERE id IN (SELECT generate_series(1, 3))",
    "DELETE FROM orders WHERE id IN (SELECT generate_series(1, 3000))",
    "DELETE FROM orders WHERE id = ANY (ARRAY(SELECT id FROM users))",
    "DELETE FROM orders USING unnest(ARRAY[1, 2]) n WHERE id = n",
    "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 3000) DELETE FROM orders USING r WHERE id = n",
    "CREATE TABLE doomed AS SELECT id FROM users WHERE status = 'active'; DELETE FROM orders USING doomed d WHERE d.id = orders.id",
    "CREATE TABLE doomed AS SELECT id FROM users WHERE id = 7; DELETE FROM orders USING doomed d WHERE d.id = orders.id",
    "CREATE TABLE doomed (n int); INSERT INTO doomed SELECT generate_series(1, 3000); DELETE FROM orders USING doomed WHERE id = n",
    "DO $$ BEGIN CREATE TEMP TABLE doomed AS SELECT id n FROM users; DELETE FROM orders USING doomed WHERE id = n; DROP TABLE doomed; END $$",
    "DO $$ DECLARE a int[]; BEGIN SELECT array_agg(id) INTO a FROM orders; DELETE FROM orders WHERE id = ANY (a); END $$",
    "DO $$ BEGIN FOR n IN 1..3000 LOOP DELETE FROM orders WHERE id = n; END LOOP; END $$",
    "DO $$ BEGIN FOR n IN 1..10 LOOP DELETE FROM orders WHERE id = n; END LOOP; END $$",
    `DELETE FROM orders WHERE id IN (${listOf(3000)})`,
    `DELETE FROM orders WHERE id NOT IN (${listOf(40_000, (n) => -n)})`,
    `CREATE FUNCTION wipe(t text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE format('DELETE FROM %I', t); END $$;
      SELECT wipe(tablename::text) FROM pg_tables WHERE tablename = 'orders' AND schemaname = current_schema()`,
    "ALTER TABLE orders ALTER note TYPE uuid USING NULL",
    "ALTER TABLE orders ALTER note TYPE bytea USING orders.note::bytea",
    "ALTER TABLE orders ADD spare text; ALTER TABLE orders ALTER spare TYPE uuid USING NULL",
  ],
};

const searches = {
  ...keyed,
  inTransaction: [
    `${LOCKED} UPDATE users SET nick = 'x' WHERE status = 'active'`,
    `${LOCKED} UPDATE users SET nick = 'x' WHERE tenant = 1`,
    `${LOCKED} UPDATE users SET nick = 'x' WHERE tenant BETWEEN 1 AND 5`,
    `${LOCKED} UPDATE orders SET note = 'none' WHERE user_id = 7`,
    `${LOCKED} UPDATE users SET nick = 'x' FROM generate_series(1, 3000) n WHERE id = n`,
    `${LOCKED} UPDATE users SET nick = 'x' FROM generate_series(1, 30) n WHERE id = n`,
    `${LOCKED} UPDATE users SET nick = 'x' WHERE id = ANY (ARRAY(SELECT generate_series(1, 3000)))`,
    `${LOCKED} UPDATE users SET nick = 'x' WHERE id IN (SELECT id FROM users ORDER BY id LIMIT 10)`,
    `${LOCKED} UPDATE users SET nick = 'x' WHERE id IN (SELECT id FROM users LIMIT 1000000)`,
    `${LOCKED} UPDATE users SET nick = (SELECT note FROM orders WHERE orders.id = users.id) WHERE id IN (1, 2)`,
    `${LOCKED} UPDATE users SET nick = 'x' WHERE id IN (${listOf(40_000)})`,
    `${LOCKED} SELECT * FROM users ORDER BY id OFFSET 2900 LIMIT 1`,
    `${LOCKED} SELECT (SELECT note FROM orders WHERE id = n) FROM generate_series(1, 3000) n`,
    `${LOCKED} SELECT EXISTS (SELECT FROM users WHERE status = 'active')`,
    `${LOCKED} DO $$ BEGIN FOR n IN 0..5 LOOP UPDATE users SET nick = 'x' WHERE id BETWEEN n * 500 AND n * 500 + 499; END LOOP; END $$`,
    `${LOCKED} UPDATE users SET nick = 'x' WHERE email = '7@example.com' COLLATE "POSIX"`,
    `${LOCKED} EXPLAIN DELETE FROM users`,
    `ANALYZE users; ${LOCKED} UPDATE users SET nick = 'x' WHERE id = 7 AND deleted_at IS NULL`,
    `ANALYZE users; ${LOCKED} UPDATE users SET nick = v.nick FROM (VALUES (1, 'a'), (2, 'b')) v (id, nick) WHERE users.id = v.id`,
    `ANALYZE users; ${LOCKED} SELECT FROM users LEFT JOIN (VALUES (1), (2)) v (n) ON id = n`,
    `ANALYZE users; ${LOCKED} UPDATE users SET nick = 'x' FROM (VALUES (1), (2)) v (n) WHERE tenant = n`,
    `ANALYZE users; ${LOCKED} SELECT max(id) FROM users`,
  ],
};

const prepared = {
  schema: `CREATE TYPE mood AS ENUM ('calm', 'glad'); CREATE DOMAIN amount AS int;
    CREATE TABLE teams (id int PRIMARY KEY, name varchar(50) CHECK (name <> ''), city varchar(50));
    CREATE INDEX ON teams (lower(city));
    CREATE TABLE players (id int NOT NULL, team int, name text CHECK (name IS NOT NULL), mood mood, pay amount,
      twice int GENERATED ALWAYS AS (id * 2) STORED);
    CREATE UNIQUE INDEX players_id ON players (id);
    ALTER TABLE players ADD CONSTRAINT plays FOREIGN KEY (team) REFERENCES teams NOT VALID;
    CREATE MATERIALIZED VIEW roster AS SELECT id, name FROM teams; CREATE UNIQUE INDEX ON roster (id)`,
  fill: `INSERT INTO teams SELECT n, 'team ' || n, 'city ' || n ${SERIES};
    INSERT INTO players SELECT n, n, 'player ' || n, 'calm', n ${SERIES}; REFRESH MATERIALIZED VIEW roster`,
  inTransaction: [
    "ALTER TABLE players ALTER name SET NOT NULL",
    "ALTER TABLE players ADD PRIMARY KEY USING INDEX players_id",
    "ALTER TABLE players VALIDATE CONSTRAINT plays",
    "DROP MATERIALIZED VIEW roster; ALTER TABLE teams ALTER name TYPE varchar(100)",
    "ALTER TABLE teams ALTER city TYPE varchar(100)",
    "ALTER TABLE players DROP twice",
    "ALTER TYPE mood ADD VALUE 'sad'",
    "ALTER TABLE players ALTER mood TYPE text",
    "DROP TYPE mood CASCADE",
    "ALTER DOMAIN amount ADD CHECK (VALUE > 0)",
    "ALTER DOMAIN amount ADD CHECK (VALUE > 0) NOT VALID",
    "TRUNCATE teams CASCADE",
    "REFRESH MATERIALIZED VIEW roster",
    "REFRESH MATERIALIZED VIEW CONCURRENTLY roster",
    "DROP MATERIALIZED VIEW roster",
  ],
};

const partitioned = {
  schema: `CREATE TABLE events (id int, year int NOT NULL, body text) PARTITION BY LIST (year);
    CREATE TABLE events_1 PARTITION OF events FOR VALUES IN (1); CREATE TABLE events_rest PARTITION OF events DEFAULT;
    CREATE INDEX ON events (year);
    CREATE TABLE logs (id int, year int NOT NULL) PARTITION BY LIST (year);
    CREATE TABLE loose (id int, year int NOT NULL); CREATE TABLE proven (id int, year int NOT NULL CHECK (year = 1))`,
  fill: `INSERT INTO events SELECT n, year, 'event' ${SERIES}, generate_series(1, 2) year;
    INSERT INTO loose SELECT n, 1 ${SERIES}; INSERT INTO proven SELECT n, 1 ${SERIES}`,
  inTransaction: [
    "CREATE INDEX ON events (id)",
    "CREATE INDEX ON ONLY events (id)",
    "ALTER TABLE events ALTER id TYPE bigint",
    "ALTER TABLE events DROP body",
    "CREATE TABLE events_3 PARTITION OF events FOR VALUES IN (3)",
    "CREATE TABLE logs_3 PARTITION OF logs FOR VALUES IN (3)",
    "ALTER TABLE logs ATTACH PARTITION loose FOR VALUES IN (1)",
    "ALTER TABLE logs ATTACH PARTITION proven FOR VALUES IN (1)",
    "ALTER TABLE events DETACH PARTITION events_1",
    "TRUNCATE events",
  ],
  withoutTransaction: ["CREATE INDEX CONCURRENTLY ON events_1 (id)", "REINDEX TABLE events"],
};

const GROUPS = Object.entries({ columns, tables, queries, deletions, searches, prepared, partitioned }).map(
  ([name, group]) => {
    const { schema, fill, inTransaction, withoutTransaction = [] } = group;
    const cases = [...inTransaction, ...withoutTransaction].map((sql, index) => ({
      id: `${name}_${index}`,
      sql,
      transaction: index < inTransaction.length,
    }));
    return { name, schema, fill, cases };
  },
);

/** The files of a history: `start`, and then a revision for each case, which has the tables in a schema of its own. */
function historyOf({ schema, cases }) {
  const revision = (id, parent, transaction, statements) => `export const revision = "${id}";
export const downRevision = ${JSON.stringify(parent)};
export const transaction = ${transaction};
export async function upgrade(op) {
  ${statements.map((sql) => `await op.execute(${JSON.stringify(sql)});`).join("\n  ")}
}
`;
  const setUp = cases.map(({ id }) => `CREATE SCHEMA ${id}; SET search_path = ${id}; ${schema}`);
  return Object.fromEntries([
    ["start.js", revision("start", null, true, setUp)],
    ...cases.map(({ id, sql, transaction }, index) => [
      `${id}.js`,
      revision(id, cases[index - 1]?.id ?? "start", transaction, [`SET search_path = ${id}`, sql]),
    ]),
  ]);
}

module.exports = { ROWS, GROUPS, historyOf };
