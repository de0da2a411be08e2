import type picomatch from "picomatch";
import { SchemaError } from "../schema-error";

const KINDS = [
  "schema",
  "table",
  "view",
  "column",
  "index",
  "constraint",
  "enum",
  "extension",
  "function",
  "trigger",
  "policy",
  "sequence",
  "type",
  "publication",
] as const;

/** What `ignore` and `include` are asked about. */
export interface SchemaObject {
  readonly kind: (typeof KINDS)[number];
  readonly name: string;
  readonly schema: string;
  /** The table or view of a column, index, constraint, trigger or policy. */
  readonly table?: string;
}

/** Patterns such as `"table:legacy_*"`, or a predicate. */
export type ObjectSelector =
  string | ((object: SchemaObject) => boolean) | readonly (string | ((object: SchemaObject) => boolean))[];

/** Whether an object is compared. */
export type ObjectFilter = (object: SchemaObject) => boolean;

interface Rule {
  /** The kinds on which the rule has a say. */
  readonly kinds: readonly string[];
  matches(object: SchemaObject): boolean;
}

export async function objectFilter(ignore: ObjectSelector = [], include: ObjectSelector = []): Promise<ObjectFilter> {
  if ([ignore, include].flat().length === 0) return () => true;
  const { default: glob } = await import("picomatch");
  const ignoring = [ignore].flat().map((selector) => toRule(selector, glob, KINDS));
  const including = [include].flat().map((selector) => toRule(selector, glob, ["table", "view"]));
  return (object) => {
    if (ignoring.some((rule) => rule.matches(object))) return false;
    // Including some tables leaves out the other tables and the views, but not the included tables' own parts.
    const relevant = including.filter(({ kinds }) => kinds.includes(object.kind));
    return relevant.length === 0 || relevant.some((rule) => rule.matches(object));
  };
}

function toRule(
  selector: string | ((object: SchemaObject) => boolean),
  glob: typeof picomatch,
  bareKinds: readonly string[],
): Rule {
  if (typeof selector === "function") return { kinds: KINDS, matches: selector };
  const [, kind, pattern = selector] = /^(\w+):(.+)$/s.exec(selector) ?? [];
  if (pattern === "" || (kind !== undefined && !KINDS.some((known) => known === kind))) {
    throw new SchemaError(
      "settings",
      `"${selector}" is not a pattern\nWrite it as kind:name, where kind is one of ${KINDS.join(", ")}.`,
    );
  }
  const isMatch = glob(pattern, { dot: true, bash: true, nonegate: true });
  const kinds = kind === undefined ? bareKinds : [kind];
  return {
    kinds: kind === "table" || kind === "view" ? ["table", "view"] : kinds,
    matches({ kind: actual, name, schema, table }) {
      const spellings = [
        name,
        `${schema}.${name}`,
        ...(table === undefined ? [] : [`${table}.${name}`, `${schema}.${table}.${name}`]),
      ];
      return kinds.includes(actual) && spellings.some((spelling) => spelling === pattern || isMatch(spelling));
    },
  };
}
