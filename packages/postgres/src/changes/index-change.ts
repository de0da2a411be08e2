import type { IndexKey } from "@revgraph/schema-diff";
import { ident, identList, qualified, words } from "../sql/quote";
import type { Writers } from "../sql/statement";

export const indexWriters: Writers<"createIndex" | "dropIndex" | "renameIndex"> = {
  createIndex: ({ table, index: { name, columns, unique, using, include, nullsNotDistinct, where }, concurrently }) => [
    words(
      unique ? "CREATE UNIQUE INDEX" : "CREATE INDEX",
      concurrently && "CONCURRENTLY",
      name !== undefined && ident(name),
      `ON ${qualified(table)}`,
      using && `USING ${ident(using.toLowerCase())}`,
      `(${columns.map(keySql).join(", ")})`,
      include && include.length > 0 && `INCLUDE (${identList(include)})`,
      nullsNotDistinct && "NULLS NOT DISTINCT",
      where && `WHERE ${where}`,
    ),
  ],
  dropIndex: ({ index, concurrently }) => [words("DROP INDEX", concurrently && "CONCURRENTLY", qualified(index))],
  renameIndex: ({ index, to }) => [`ALTER INDEX ${qualified(index)} RENAME TO ${ident(to)}`],
};

function keySql(key: IndexKey): string {
  if (typeof key === "string") return ident(key);
  const subject = "column" in key ? ident(key.column) : `(${key.expression})`;
  return words(subject, key.opclass, key.order?.toUpperCase(), key.nulls && `NULLS ${key.nulls.toUpperCase()}`);
}
