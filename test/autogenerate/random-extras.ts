import { HIDING } from "../support/schema-dump";

export const quoted = ({ schema, name }) => (schema ? `${schema}."${name}"` : `"${name}"`);

const find = (list, { key }) => list?.find((it) => it.key === key);
const sqlType = ({ type, length, precision, array }) =>
  `${type}${(length ?? precision) ? `(${length ?? precision})` : ""}${array ? "[]" : ""}`;
const forEach = (query, statements) =>
  `DO $$ DECLARE it record; BEGIN FOR it IN ${query} LOOP ${statements}; END LOOP; END $$`;
const indexOn = (
  table,
  column,
  condition = "true",
) => `SELECT indexrelid::regclass AS path, relname AS name FROM pg_index JOIN pg_class c ON c.oid = indexrelid
  JOIN pg_attribute ON (attrelid, attnum) = (indrelid, indkey[0]) WHERE indrelid = '${quoted(table)}'::regclass AND attname = '${column}' AND relname !~ '^hand' AND ${condition}`;

/**
 * What people add by hand, for a random schema and its mutation. Each extra is written twice: for the schema before, and
 * for a fresh one after, if its subject is still there. So the harness holds that it survives, and that the downgrade
 * brings it back. One that goes has to be named.
 */
export function randomExtras(before, after, { chance, pick }) {
  const [setup, setupAfter, prepare, prepareAfter, warns] = [["SELECT"], ["SELECT"], [], [], []];
  const add = (percent, write, subjects, survivors, name?) => {
    if (!chance(percent)) return;
    setup.push(write(...subjects));
    if (survivors.every(Boolean)) setupAfter.push(write(...survivors));
    else if (name) warns.push(name);
  };

  for (const old of before.tables) {
    const next = find(after.tables, old);
    const id = old.key;
    const onTable = (percent, write, name?) => add(percent, (it) => write(quoted(it), it), [old], [next], name);
    // The server takes neither a new type for a partition key, nor a unique key without it.
    const canPartition =
      next?.keyType === old.keyType &&
      [old, next].every((it) => !it.schema && it.parts.every(({ kind }) => kind !== "unique"));
    const isPartitioned = canPartition && chance(30);
    if (isPartitioned) {
      const create = (it) => `CREATE TABLE ${quoted(it)} (id ${it.keyType} NOT NULL) PARTITION BY RANGE (id);
        CREATE TABLE part${id}_low PARTITION OF ${quoted(it)} FOR VALUES FROM (0) TO (2); CREATE TABLE part${id}_rest PARTITION OF ${quoted(it)} DEFAULT`;
      prepare.push(create(old));
      prepareAfter.push(create(next));
    }

    for (const column of old.columns) {
      const kept = find(next?.columns, column);
      const { key, type } = column;
      const onColumn = (percent, write, name?) =>
        add(percent, (table, it) => write(quoted(table), quoted(it)), [old, column], [next, kept], name);
      const isRead = [before, after].some(({ views }) => views.some((it) => it.column === key));
      if (type.type !== "enum" && !type.collation && !kept?.type.collation && !isRead && chance(20)) {
        const create = `CREATE DOMAIN domain${key} AS ${sqlType(type)} CHECK (VALUE::text <> 'never')`;
        const use = (table, it) => `; ALTER TABLE ${quoted(table)} ALTER ${quoted(it)} TYPE domain${key}`;
        const stays = kept && sqlType(kept.type) === sqlType(type);
        setup.push(create + use(old, column));
        setupAfter.push(create + (stays ? use(next, kept) : ""));
        if (kept && !stays) warns.push(`the domain domain${key}`);
      }
      onColumn(15, (t, c) => `ALTER TABLE ${t} ALTER ${c} SET STATISTICS 7; GRANT SELECT (${c}) ON ${t} TO PUBLIC`);
      onColumn(
        15,
        (t, c) =>
          `CREATE INDEX hand${key} ON ${t} (${c} DESC) INCLUDE (id) WITH (fillfactor = 60); COMMENT ON INDEX ${t.startsWith("annex") ? "annex." : ""}hand${key} IS 'kept'`,
        `index hand${key}`,
      );
      onColumn(
        10,
        (t, c) =>
          `CREATE STATISTICS stats${key} (ndistinct) ON id, ${c} FROM ${t}; ALTER STATISTICS stats${key} SET STATISTICS 9`,
        `statistics stats${key}`,
      );
      // The server refuses to drop a column from under these.
      if (next && !kept) continue;
      onColumn(
        15,
        (t, c) =>
          `CREATE POLICY policy${key} ON ${t} AS RESTRICTIVE USING (${c} IS NOT NULL OR id > 0); COMMENT ON POLICY policy${key} ON ${t} IS 'kept'`,
        `policy policy${key}`,
      );
      onColumn(
        15,
        (
          t,
          c,
        ) => `CREATE TRIGGER trigger${key} BEFORE UPDATE OF ${c} ON ${t} FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
        ALTER TABLE ${t} ${key % 2 ? "DISABLE" : "ENABLE ALWAYS"} TRIGGER trigger${key}`,
        `trigger trigger${key}`,
      );
      const noun = pick(["VIEW", "MATERIALIZED VIEW"]);
      if (kept)
        onColumn(
          10,
          (t, c) =>
            `CREATE ${noun} hand_view${key} AS SELECT id, ${c} AS value FROM ${t}; GRANT SELECT ON hand_view${key} TO PUBLIC`,
        );
    }

    // A new part may take over from one that goes, so only those of a table that gets none are tuned.
    const parts = isPartitioned || next?.parts.some((it) => !find(old.parts, it)) ? [] : old.parts;
    for (const part of parts.filter(({ kind }) => ["unique", "index", "partial"].includes(kind))) {
      const stays = find(next?.parts, part) && part.columns.every((key) => find(next.columns, { key }));
      // Under a name that no entity claims any more, a tuned index counts as hand-made, and stays.
      if (part.name && (!stays || find(next.parts, part).name !== part.name) && next) continue;
      const tune = (table) => {
        const columns = part.columns.map((key) => find(table.columns, { key }));
        const unique = `EXECUTE format('ALTER TABLE ${quoted(table)} DROP CONSTRAINT %1$I, ADD CONSTRAINT %1$I UNIQUE NULLS NOT DISTINCT (${columns.map(quoted)}) INCLUDE (link)', it.name)`;
        return [
          ...(part.kind === "unique" ? [forEach(indexOn(table, columns[0].name), unique)] : []),
          forEach(
            indexOn(table, columns[0].name),
            "EXECUTE format('ALTER INDEX %1$s SET (fillfactor = 50); COMMENT ON INDEX %1$s IS %2$L', it.path, 'tuned')",
          ),
        ].join(";");
      };
      add(50, tune, [old], [stays && next]);
    }

    onTable(25, (t) => `GRANT SELECT, UPDATE ON ${t} TO PUBLIC`);
    onTable(
      30,
      (t) =>
        `ALTER TABLE ${t} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY hiding${id} ON ${t} USING (${HIDING} OR id = 1)`,
      `policy hiding${id}`,
    );
    const sequence = (t) =>
      forEach(
        `SELECT pg_get_serial_sequence('${t}', 'id') AS path`,
        "EXECUTE format('ALTER SEQUENCE %1$s CACHE 4 INCREMENT 2; GRANT USAGE ON %1$s TO PUBLIC', it.path)",
      );
    if (old.numbering) add(30, (it) => sequence(quoted(it)), [old], [next?.numbering && next]);
    if (isPartitioned) continue;
    onTable(15, (t) => `ALTER TABLE ${t} SET (fillfactor = 70, autovacuum_enabled = false)`);
    const byIndex = (t, it) =>
      forEach(
        indexOn(it, "id", "indisprimary"),
        `EXECUTE format('ALTER TABLE ${t} REPLICA IDENTITY USING INDEX %1$I, CLUSTER ON %1$I', it.name)`,
      );
    onTable(30, pick([(t) => `ALTER TABLE ${t} REPLICA IDENTITY FULL`, byIndex]));
  }

  const existing = (model, { name }) =>
    model.views.find(
      (it) => it.name === name && find(find(model.tables, { key: it.table })?.columns, { key: it.column }),
    );
  for (const view of before.views) {
    const write = (it) =>
      `GRANT SELECT ON ${quoted(it)} TO PUBLIC; COMMENT ON ${it.materialized ? "MATERIALIZED " : ""}VIEW ${quoted(it)} IS 'kept'`;
    add(40, write, [view], [existing(after, view)]);
  }

  return {
    prepare: prepare.join(";"),
    prepareAfter: prepareAfter.join(";"),
    setup: setup.join(";"),
    setupAfter: setupAfter.join(";"),
    warns,
    settings: { ignore: ["view:hand_view*"] },
    // The server names what a partition inherits after the columns and keys as they were called at the time.
    normalize: (fact) =>
      fact
        .replace(/^(constraint part\d+_\w+) .*? (?=PRIMARY KEY|NOT NULL|CHECK|FOREIGN KEY)/, "$1 ")
        .replace(/^(constraint .*?) \S.*? (FOREIGN KEY .* REFERENCES part\d)/, "constraint $2")
        .replace(/^extra of "?(part\d+_[a-z]+)_.*_idx\d*"? /, "extra of an index on $1 ")
        .replace(/INDEX .*? (ON public\.part\d)/, "INDEX $1"),
  };
}
