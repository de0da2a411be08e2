import { DatabaseError } from "@revgraph/database";
import type { Row } from "@revgraph/schema-diff";
import type { Result } from "../connection/connection";
import { JSON_TYPES } from "../connection/exact-values";

/**
 * JSON's null reads as SQL's does, and `1.10` as `1.1`. Unlike an object, neither remembers where it came from. So a
 * backfill's function is watched: where it hands on a JSON column's value, the column's own text is written.
 */
export class CopiedJson {
  /** By the place of a JSON column that is read: in how many rows its value was handed on, and in how many it was not. */
  private readonly seen = new Map<number, { copies: number; others: number }>();

  constructor(private readonly target: string) {}

  /** @returns for a row of the batch, the text that the target gets, if that is such a copy */
  inBatch(
    { fields, rows }: Result,
    values: readonly unknown[][],
    changes: readonly (Row | undefined)[],
  ): (row: number) => string | undefined {
    const { target } = this;
    const sources = fields.flatMap(({ name, dataTypeID }, column) => {
      if (!JSON_TYPES.has(dataTypeID)) return [];
      const seen = this.seen.get(column) ?? { copies: 0, others: 0 };
      this.seen.set(column, seen);
      values.forEach((row, index) => {
        const written = changes[index]?.[target];
        if (written !== undefined && row[column] !== null) seen[written === row[column] ? "copies" : "others"]++;
      });
      return seen.copies > 0 || seen.others === 0 ? { name, column, copies: seen.copies } : [];
    });
    return (row) => {
      const written = changes[row]?.[target];
      if (written !== null && typeof written !== "number") return undefined;
      const equal = sources.filter(({ column }) => values[row]?.[column] === written);
      const likeliest = equal.filter(({ copies }) => equal.every((other) => other.copies <= copies));
      const texts = new Set<string | null>(likeliest.map(({ column }) => rows[row][column]));
      if (written === null && texts.size > 1) {
        throw new DatabaseError(
          "unsupported",
          `${target} is set to null, which may be JSON's or SQL's, since ${likeliest.map(({ name }) => name).join(" and ")} hold one of each\n` +
            "Read only one of those columns in each backfill, or use op.update.",
        );
      }
      return [...texts][0] ?? undefined;
    };
  }
}
