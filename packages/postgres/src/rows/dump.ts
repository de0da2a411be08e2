import type { Contents, Dump } from "@revgraph/database";
import { PRINT_PLAINLY } from "../catalog/objects/query";
import { RELATIONS } from "../catalog/snapshot";
import { selectJson, type Queryable } from "../connection/connection";
import { liftForce } from "../routines/row-security";
import { dollarQuoted, literal, textArray } from "../sql/quote";

interface Relation {
  readonly label: string;
  readonly kind: "r" | "m" | "S" | "extension";
  readonly columns: readonly { name: string; sql: string; category: string; isGenerated: boolean; isAlways: boolean }[];
  /** Of a sequence. */
  readonly start: string | null;
}

type Values = readonly (string | null)[];

/** Stands for the database's name. No stored text has a NUL. */
const OWN_NAME = "\0current_database()";

const ROWS_IN_A_STATEMENT = 1000;

const WITH_DATA = `${PRINT_PLAINLY}; WITH ${RELATIONS} SELECT json_agg(it ORDER BY kind = 'S', label COLLATE "C") FROM (
    SELECT label, relkind::text AS kind, (SELECT seqstart::text FROM pg_sequence WHERE seqrelid = r.oid) AS start,
      ARRAY(SELECT json_build_object('name', attname, 'sql', quote_ident(attname), 'category', typcategory,
          'isGenerated', attgenerated <> '', 'isAlways', attidentity = 'a')
        FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS columns
    FROM relations r WHERE relkind = 'S' OR relkind IN ('r', 'm') AND relispopulated AND pg_relation_size(r.oid) > 0
    UNION ALL SELECT c.oid::regclass::text, 'extension', NULL, '{}' FROM pg_class c JOIN pg_depend ON (classid, objid, deptype) = (c.tableoid, c.oid, 'e')
    WHERE relkind = 'r' AND has_table_privilege(c.oid, 'SELECT')) it`;

/**
 * All the data of a scratch database, as the server's text, which it reads back exactly whatever the type.
 * @param name the database's own, which TypeORM stores beside each generated column
 */
export async function dump(database: Queryable, name?: string): Promise<Dump> {
  const relations = (await selectJson<Relation[] | null>(database, WITH_DATA)) ?? [];
  const tables = relations.filter(({ kind }) => kind === "r");
  // The look is rolled back.
  const seeAll = `DO ${dollarQuoted(liftForce(`SELECT unnest(${textArray(tables.map(({ label }) => label))})::regclass`))}`;
  const largeObjects = "SELECT count(*) FROM pg_largeobject_metadata";
  const [, , counted, ...results] = await database.send({
    sql: [PRINT_PLAINLY, seeAll, largeObjects, ...relations.map(select)].join(";\n"),
  });
  const found = relations.map((relation, index) => ({
    ...relation,
    rows: ((results[index]?.rows ?? []) as Values[]).map((row) => row.map((it) => (it === name ? OWN_NAME : it))),
  }));
  const ofKind = (wanted: Relation["kind"]): typeof found =>
    found.filter(({ kind, rows }) => kind === wanted && rows[0]);
  const contents = (kind: Relation["kind"]): Contents =>
    new Map(
      ofKind(kind).map(({ label, columns, rows }) => [
        label,
        rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index]]))),
      ]),
    );
  const moved = ofKind("S").flatMap(({ label, start, rows: [[value, isCalled] = [] as Values] }) =>
    value === start && isCalled === "f" ? [] : { label, value, isCalled: isCalled === "t" },
  );
  return {
    tables: contents("r"),
    views: contents("m"),
    others: new Map([
      ...moved.map(
        ({ label, value, isCalled }) => [`the position of ${label}`, `${isCalled ? "after" : "at"} ${value}`] as const,
      ),
      ...ofKind("extension").map(
        ({ label, rows }) => [`the rows of ${label}, an extension's table`, `${rows[0]?.[0]}`] as const,
      ),
      ["the number of large objects", counted?.rows[0][0]],
    ]),
    statements: [
      ...ofKind("r").flatMap((table) => inserts(table, table.rows)),
      ...moved.map(
        ({ label, value, isCalled }) => `SELECT setval(${literal(label)}, ${value}${isCalled ? "" : ", false"})`,
      ),
    ],
  };
}

function select({ label, kind }: Relation): string {
  if (kind === "S") return `SELECT last_value, is_called FROM ${label}`;
  if (kind !== "extension") return `SELECT * FROM ONLY ${label} ORDER BY ctid`;
  return `SELECT concat(count(*), ' rows, md5 ', md5(string_agg(text, ' ' ORDER BY text))) FROM (SELECT md5(ROW(r.*)::text) FROM ${label} r) rows (text)`;
}

function inserts({ label, columns }: Relation, rows: readonly Values[]): string[] {
  const given = columns.map((column, index) => ({ ...column, index })).filter(({ isGenerated }) => !isGenerated);
  if (given.length === 0) return [`INSERT INTO ${label} SELECT FROM generate_series(1, ${rows.length})`];
  const overriding = given.some(({ isAlways }) => isAlways) ? " OVERRIDING SYSTEM VALUE" : "";
  const opening = `INSERT INTO ${label} (${given.map(({ sql }) => sql).join(", ")})${overriding} VALUES\n  `;
  const lines = rows.map((row) => `(${given.map(({ index, category }) => constant(row[index], category)).join(", ")})`);
  const statements: string[] = [];
  while (lines.length > 0) statements.push(opening + lines.splice(0, ROWS_IN_A_STATEMENT).join(",\n  "));
  return statements;
}

/** The column's type reads a quoted constant. Booleans and small whole numbers need no quotes. */
function constant(text: string | null | undefined, category: string): string {
  if (text === OWN_NAME) return OWN_NAME.slice(1);
  if (text != null && category === "B") return String(text === "t");
  return text != null && category === "N" && /^\d{1,9}$/.test(text) ? text : literal(text);
}
