import { blocksWrites, canFail, CORRECT_ROWS, GO_ONLINE } from "../hazard";
import { showName } from "../names";
import type { Index, IndexKey, ObjectName } from "../schema";
import { nameValue, sqlText } from "../typescript";
import { previous, type Rules } from "./rules";

export type IndexChange =
  | {
      readonly kind: "createIndex";
      readonly table: ObjectName;
      readonly index: Index;
      readonly concurrently?: boolean;
      /** The rows are known to be unique. */
      readonly isMet?: boolean;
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
    call({ table, index, concurrently }) {
      const { columns, unique, using, include, nullsNotDistinct, where, name, exotic, definition } = index;
      if (exotic && definition) return ["execute", sqlText(definition)];
      return [
        "createIndex",
        nameValue(table),
        columns,
        {
          unique: unique || undefined,
          using,
          include,
          nullsNotDistinct,
          where: where && sqlText(where),
          name,
          concurrently,
        },
      ];
    },
    invert: ({ table, index }) => [
      { kind: "dropIndex", index: { ...table, name: index.name ?? "" }, was: { table, index } },
    ],
    hazards({ table, index, concurrently, isMet }) {
      const duplicates = `duplicates in ${showName(table)} (${index.columns.map(showKey).join(", ")})`;
      return [
        ...(index.unique && !isMet ? [canFail(table, duplicates, CORRECT_ROWS)] : []),
        ...(concurrently ? [] : [blocksWrites(table, GO_ONLINE)]),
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

export function showKey(key: IndexKey): string {
  return typeof key === "string" ? key : "column" in key ? key.column : key.expression || "an expression";
}
