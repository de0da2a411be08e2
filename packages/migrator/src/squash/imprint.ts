import type { Database, Dump } from "@revgraph/database";
import { isSymbol, isWord, labelOf, tokenize, type Extra, type WholeSchema } from "@revgraph/schema-diff";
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
  readonly facts: ReadonlySet<string>;
  /** By table. */
  readonly columns: ReadonlyMap<string, readonly string[]>;
}

export const STEADY: Unsteady = { facts: new Set(), columns: new Map() };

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

export interface Comparison {
  readonly differences: readonly Difference[];
  /** The objects whose texts differ only in parentheses and in casts to text. */
  readonly respelt: readonly string[];
}

export function compareImprints(left: Imprint, right: Imprint, unsteady = STEADY): Comparison {
  const unequal = [...new Set([...left.facts.keys(), ...right.facts.keys()])]
    .map((object) => ({ object, left: left.facts.get(object), right: right.facts.get(object) }))
    .filter((it) => it.left !== it.right && !unsteady.facts.has(it.object));
  const respelt = unequal.filter((it) => it.left && it.right && gist(it.left) === gist(it.right));
  return {
    differences: [
      ...unequal.filter((it) => !respelt.includes(it)),
      ...rowDifferences(left.dump.tables, right.dump.tables, unsteady.columns),
    ],
    respelt: respelt.map(({ object }) => object),
  };
}

/** A server that reads its own print of `varchar IN (...)` moves the array's cast onto the items. No squash can avoid that. */
function gist(sql: string): string {
  const tokens = tokenize(sql);
  const isTextCast = (at: number): boolean => isSymbol(tokens[at], "::") && isWord(tokens[at + 1], "text");
  const isOfArray = (at: number): boolean => isTextCast(at) && isSymbol(tokens[at + 2], "[");
  return tokens
    .filter(
      (it, at) =>
        !(
          isSymbol(it, "(") ||
          isSymbol(it, ")") ||
          isTextCast(at) ||
          isTextCast(at - 1) ||
          isOfArray(at - 2) ||
          isOfArray(at - 3)
        ),
    )
    .map(({ value }) => value)
    .join(" ");
}
