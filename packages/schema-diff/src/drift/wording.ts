import { hash } from "node:crypto";
import { showKey } from "../changes/index-change";
import { showName, showType } from "../names";
import type { Column, Part } from "../schema";
import { quoteLiteral, readLiteral } from "../sql/literal";

// Users commit these words, and a difference is known by them, so they may not change. An expression of the database
// is left out where versions of the server, or a dump and its restore, print it differently.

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

export function typeOf({ type, collation }: Column): string {
  return showType(type) + (collation === undefined ? "" : ` collate ${collation}`);
}

export function defaultOf({ numbering, default: sql, type }: Column, isStored: boolean): string {
  if (numbering) return numbering === "serial" ? numbering : `identity ${numbering}`;
  const literal = readLiteral(sql ?? "");
  // A default of 'now' is fixed when its migration runs, so each database has another.
  if (literal && isStored && /^(time|date$)/.test(showType(type))) return "a fixed time";
  return sql === undefined ? "none" : brief(literal ? quoteLiteral(literal.text) : sql);
}

export function partOf(part: Part, isStored: boolean): string {
  const expression = (sql: string): string => (isStored ? "..." : brief(sql));
  const words: (string | false | undefined)[] = [
    part.kind === "index" && part.unique && "unique",
    PART_KINDS[part.kind],
    part.name,
    `(${"columns" in part ? part.columns.map((key) => (typeof key === "object" && "expression" in key ? "..." : showKey(key))).join(", ") : expression(part.expression)})`,
    ...(part.kind === "index"
      ? [part.using && `using ${part.using}`, part.where && `where ${expression(part.where)}`]
      : []),
    ...(part.kind === "foreignKey"
      ? [
          `to ${showName(part.references.table)} (${part.references.columns.join(", ")})`,
          part.onDelete && `on delete ${part.onDelete}`,
          part.onUpdate && `on update ${part.onUpdate}`,
        ]
      : []),
    "deferrable" in part && part.deferrable && `deferrable ${part.deferrable}`,
    part.notValid && "not valid",
  ];
  return words.filter(Boolean).join(" ");
}
