import { hash } from "node:crypto";
import { showName, showType } from "../names";
import type { Column, IndexKey, ObjectName, Part } from "../schema";
import { quoteLiteral, readLiteral } from "../sql/literal";
import type { Naming, Side } from "./naming";

// Users commit these words, and a difference is known by them, so they may not change. An expression of the database
// is left out where versions of the server, or a dump and its restore, print it differently. So is a name that a naming
// strategy makes, which would follow each rename.

export const ONLY_STORED = "only in the database";
export const ONLY_DECLARED = "only in the entities";
const MAX_TEXT = 60;

const PART_KINDS: Record<Part["kind"], string> = {
  primaryKey: "primary key",
  unique: "unique",
  foreignKey: "foreign key",
  check: "check",
  exclusion: "exclusion",
  index: "index",
};

/** A line has no line end in it, and starts with neither a space nor the mark of a comment. */
export function lineOf(name: ObjectName, what: string): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${showName(name)}: ${what}`.replace(/^[\s#]|[\p{Cc}\u2028\u2029]/gu, escaped);
}

export function bothSides(stored: string, declared: string): string {
  return `${stored} in the database, ${declared} in the entities`;
}

/** Short, and still different for another text. */
export function brief(text: string): string {
  const line = text.trim().replace(/\s*\n\s*/g, " ");
  const characters = [...line];
  if (characters.length <= MAX_TEXT) return line;
  return `${characters.slice(0, MAX_TEXT - 20).join("")}... #${hash("sha1", line).slice(0, 8)}`;
}

export function expressionOf(sql: string, side: Side): string {
  return side === "from" ? "..." : brief(sql);
}

export function commentOf({ comment }: { readonly comment?: string }): string {
  return comment === undefined ? "none" : brief(quoteLiteral(comment));
}

/** @param other an enum is named only to tell it from another */
export function typeOf({ type, collation }: Column, other?: Column): string {
  const isBareEnum = typeof type === "object" && typeof other?.type !== "object";
  const name = isBareEnum ? `enum${type.array ? "[]" : ""}` : showType(type);
  return name + (collation === undefined ? "" : ` collate ${collation}`);
}

export function defaultOf({ numbering, default: sql, type }: Column, side: Side): string {
  if (numbering) return numbering === "serial" ? numbering : `identity ${numbering}`;
  if (sql === undefined) return "none";
  const text = readLiteral(sql)?.text;
  // The server prints a time in its own zone, and fixes 'now' when the migration runs.
  const isTime = text === undefined ? sql.includes("'::timestamp") : /^(time|tstz|date$)/.test(showType(type));
  if (side === "from" && isTime) return "a fixed time";
  return brief(text === undefined ? sql : /^-?[\d.]+$/.test(text) ? text : quoteLiteral(text));
}

export function partOf(table: ObjectName, part: Part, side: Side, naming: Naming): string {
  const list = (owner: ObjectName, keys: readonly IndexKey[]): string => {
    const names = keys.map((key) => (typeof key === "string" ? key : "column" in key ? key.column : "..."));
    return `(${names.map((name) => naming.column(owner, name, side)).join(", ")})`;
  };
  const words: (string | false | undefined)[] = [
    part.kind === "index" && part.unique && "unique",
    PART_KINDS[part.kind],
    !part.generateName && part.name,
    "columns" in part ? list(table, part.columns) : `(${expressionOf(part.expression, side)})`,
    ...(part.kind === "index"
      ? [part.using && `using ${part.using}`, part.where && `where ${expressionOf(part.where, side)}`]
      : []),
    ...(part.kind === "foreignKey"
      ? [
          `to ${showName(naming.table(part.references.table, side))}`,
          list(part.references.table, part.references.columns),
          part.onDelete && `on delete ${part.onDelete}`,
          part.onUpdate && `on update ${part.onUpdate}`,
        ]
      : []),
    "deferrable" in part && part.deferrable && `deferrable ${part.deferrable}`,
    part.notValid && "not valid",
  ];
  return words.filter(Boolean).join(" ");
}
