import type { Session } from "@revgraph/database";
import type { Context } from "../context";
import { known, text, toCondition, toName } from "./arguments";
import { backfill } from "./backfill";
import type { Operations } from "./types";

export type DataOperations = Pick<
  Operations,
  "execute" | "query" | "bulkInsert" | "update" | "delete" | "requireNone" | "backfill"
>;

export function dataOperations(session: Session, context: Context): DataOperations {
  const checked = (params: readonly unknown[] | undefined): readonly unknown[] | undefined => {
    if (params !== undefined && !Array.isArray(params))
      throw new TypeError("the parameters have to be an array, for $1, $2 and so on");
    return params;
  };
  return {
    async execute(sql, params) {
      await session.run({ sql: text(sql, "the SQL"), params: checked(params), wants: "nothing" });
    },
    async query<Result>(sql: string, params?: readonly unknown[]) {
      const results = await session.run({ sql: text(sql, "the SQL"), params: checked(params), wants: "rows" });
      return (results.at(-1)?.rows ?? []) as Result[];
    },
    update(table, options) {
      const { set = {}, where } = known(options, ["set", "where"]);
      if (Object.values(set).every((value) => value === undefined)) throw new TypeError("set names no column");
      return session.apply({
        kind: "updateRows",
        table: toName(table),
        set,
        where: "where" in options ? toCondition(where) : {},
      });
    },
    delete: (table, options) =>
      session.apply({ kind: "deleteRows", table: toName(table), where: toCondition(known(options, ["where"]).where) }),
    requireNone(table, options) {
      const { where, message } = known(options, ["where", "message"]);
      return session.apply({
        kind: "requireNone",
        table: toName(table),
        where: toCondition(where),
        message: text(message, "the message"),
      });
    },
    bulkInsert(table, rows, options) {
      const { onConflict, returning } = known(options, ["onConflict", "returning"]);
      if (typeof rows !== "object" || rows === null || !(Symbol.iterator in rows || Symbol.asyncIterator in rows))
        throw new TypeError("the rows have to be an array, or an iterable");
      if (onConflict !== "ignore") known(onConflict, ["columns", "update"]);
      return session.insert({ table: toName(table), rows, onConflict, returning });
    },
    backfill: (table, options, change) => backfill(session, toName(table), options, change, context),
  };
}
