import { showName } from "../names";
import type { Index, ObjectName } from "../schema";
import { nameValue, sqlText } from "../typescript";
import { blocksWrites, canFail, previous, type Rules } from "./rules";

export type IndexChange =
  | {
      readonly kind: "createIndex";
      readonly table: ObjectName;
      readonly index: Index;
      readonly concurrently?: boolean;
      readonly onEmptyColumns?: boolean;
    }
  | {
      readonly kind: "dropIndex";
      readonly index: ObjectName;
      readonly concurrently?: boolean;
      readonly was?: { readonly table: ObjectName; readonly index: Index };
    }
  | { readonly kind: "renameIndex"; readonly index: ObjectName; readonly to: string };

export const indexRules: Rules<IndexChange> = {
  createIndex: {
    call({ table, index: { columns, unique, using, where, name, exotic, definition } }) {
      if (exotic && definition) return ["execute", sqlText(definition)];
      return [
        "createIndex",
        nameValue(table),
        columns,
        { unique: unique || undefined, using, where: where && sqlText(where), name },
      ];
    },
    invert: ({ table, index }) => [
      { kind: "dropIndex", index: { ...table, name: index.name ?? "" }, was: { table, index } },
    ],
    hazards({ table, index, concurrently, onEmptyColumns }) {
      const columns = index.columns.map((key) =>
        typeof key === "string" ? key : "column" in key ? key.column : key.expression,
      );
      const remedy = "On a large table, add concurrently: true, in a revision with transaction = false";
      return [
        ...(index.unique && !onEmptyColumns
          ? [
              canFail(
                `duplicates in ${showName(table)} (${columns.join(", ")}). Correct them first, with op.backfill or op.update`,
              ),
            ]
          : []),
        ...(concurrently ? [] : [blocksWrites(`${showName(table)}. ${remedy}`)]),
      ];
    },
  },
  dropIndex: {
    call: ({ index }) => ["dropIndex", nameValue(index)],
    invert: (change) => [{ kind: "createIndex", ...previous(change) }],
  },
  renameIndex: {
    call: ({ index, to }) => ["renameIndex", nameValue(index), to],
    invert: ({ index, to }) => [{ kind: "renameIndex", index: { ...index, name: to }, to: index.name }],
  },
};
