import type { Database, Dump } from "@revgraph/database";
import { isSymbol, labelOf, tokenize, type Extra, type WholeSchema } from "@revgraph/schema-diff";
import { rowDifferences, type Difference } from "../proof/differences";

/** All that revisions have left in a scratch database. */
export interface Imprint {
  readonly whole: WholeSchema;
  readonly extras: ReadonlyMap<string, readonly Extra[]>;
  readonly dump: Dump;
  /** The text of all but the rows, by label. */
  readonly facts: ReadonlyMap<string, string>;
}

/** What in an imprint comes of time or chance. */
export interface Unsteady {
  /** The facts that differ from one replay to the next, and those that name this month. */
  readonly random: ReadonlySet<string>;
  readonly dated: ReadonlySet<string>;
  /** By table and column, with those of the column's values that are fixed all the same. */
  readonly columns: ReadonlyMap<string, ReadonlyMap<string, readonly string[]>>;
}

const STEADY: Unsteady = { random: new Set(), dated: new Set(), columns: new Map() };

/** A squash is written from `whole`, which could not show its own blind spots. So the snapshot reads the schema a second way. */
export async function takeImprint({ catalog, rows }: Database): Promise<Imprint> {
  const whole = await catalog.whole();
  const extras = await catalog.objectExtras(whole.objects);
  const dump = await rows.dump();
  const facts = new Map(dump.others);
  const add = (label: string, text: string): void => void facts.set(label, `${facts.get(label) ?? ""}${text}\n`);
  for (const { id, ref, sql = "", comments, ownerSql = [] } of whole.objects) {
    const properties = (extras.get(id) ?? []).map(({ name, what, template = "", names = [] }) =>
      [name, what, template, ...names].join(" "),
    );
    add(labelOf(ref), [sql, ownerSql, comments.map((it) => it.sql).sort(), properties.sort()].flat().join("\n"));
  }
  for (const [label, { definition }] of await catalog.snapshot()) add(label.replaceAll('"', ""), definition);
  return { whole, extras, dump, facts };
}

export function compareImprints(left: Imprint, right: Imprint, { random, dated, columns } = STEADY): Difference[] {
  const gist = (object: string, text?: string): string | undefined =>
    text && withItemsCast(dated.has(object) ? text.replace(/\d{4}[-_]?\d\d([-_]?\d\d)?/g, "") : text);
  const facts = [...new Set([...left.facts.keys(), ...right.facts.keys()])]
    .map((object) => ({ object, left: left.facts.get(object), right: right.facts.get(object) }))
    .filter((it) => !random.has(it.object) && gist(it.object, it.left) !== gist(it.object, it.right));
  const lost = [...columns].flatMap(([table, unsteady]) =>
    [...unsteady].flatMap(([column, fixed]) => {
      const present = new Set(right.dump.tables.get(table)?.map((row) => row[column]));
      const value = fixed.find((it) => !present.has(it));
      return value === undefined ? [] : { object: `a value of ${table}.${column}`, left: value };
    }),
  );
  const skipped = new Map([...columns].map(([table, unsteady]) => [table, [...unsteady.keys()]]));
  return [...facts, ...rowDifferences(left.dump.tables, right.dump.tables, skipped), ...lost];
}

const LIST_OPENS = "(ARRAY[";
const LIST_CLOSES = "])::text[]";

/** A server that reads its own print of `varchar IN (...)` moves the array's cast onto the items. No squash can avoid that. */
function withItemsCast(sql: string): string {
  const at = sql.indexOf(LIST_OPENS);
  if (at < 0) return sql;
  const [head, rest] = [sql.slice(0, at), withItemsCast(sql.slice(at + LIST_OPENS.length))];
  const items: string[] = [];
  let [depth, from] = [0, 0];
  for (const token of tokenize(rest)) {
    if (isSymbol(token, "(") || isSymbol(token, "[")) depth++;
    if (isSymbol(token, ")") || isSymbol(token, "]")) depth--;
    if (depth > 0 || (depth === 0 && !isSymbol(token, ","))) continue;
    items.push(`(${rest.slice(from, token.start).trim()})::text`);
    from = token.end;
    if (depth === 0) continue;
    if (!rest.startsWith(LIST_CLOSES, token.start)) break;
    return `${head}ARRAY[${items.join(", ")}]${rest.slice(token.start + LIST_CLOSES.length)}`;
  }
  return head + LIST_OPENS + rest;
}
