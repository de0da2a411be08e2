import type { MigratorEvent } from "../events";
import type { Session } from "../run/session";
import { known, text, toCondition, toName } from "./arguments";
import { backfill } from "./backfill";
import { bulkInsert } from "./bulk-insert";
import type { Operations } from "./types";

export type DataOperations = Pick<Operations, "execute" | "query" | "bulkInsert" | "update" | "delete" | "backfill">;

export function dataOperations(session: Session, emit: (event: MigratorEvent) => void): DataOperations {
  const checked = (params: readonly unknown[] | undefined): readonly unknown[] | undefined => {
    if (params !== undefined && !Array.isArray(params))
      throw new TypeError("the parameters have to be an array, for $1, $2 and so on");
    return params;
  };
  return {
    async execute(sql, params) {
      await session.run({ sql: text(sql, "the SQL"), params: checked(params) }, "nothing");
    },
    async query(sql, params) {
      return (await session.run({ sql: text(sql, "the SQL"), params: checked(params) }, "rows")).at(-1)?.rows ?? [];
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
    bulkInsert: (table, rows, options) =>
      bulkInsert(session, toName(table), rows, known(options, ["onConflict", "returning"])),
    backfill: (table, options, change) => backfill(session, toName(table), options, change, emit),
  };
}
