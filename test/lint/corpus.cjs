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
    "ALTER TABLE users ADD nick text; UPDATE orders SET note = 'none' WHERE user_id = 7",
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

const GROUPS = Object.entries({ columns, tables, queries, prepared, partitioned }).map(([name, group]) => {
  const { schema, fill, inTransaction, withoutTransaction = [] } = group;
  const cases = [...inTransaction, ...withoutTransaction].map((sql, index) => ({
    id: `${name}_${index}`,
    sql,
    transaction: index < inTransaction.length,
  }));
  return { name, schema, fill, cases };
});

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
