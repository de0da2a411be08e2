import type { Change, ChangeOf, ObjectName } from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { ident, nameLiteral, qualified } from "../sql/quote";
import { wantedBy } from "./indexes";
import { locksOn } from "./locks";
import { helperName, nameJson } from "./names";
import type { Form } from "./stage";

type Remake = ChangeOf<"createObject" | "replaceObject">;

interface Facts {
  readonly table: ObjectName;
  /** The old index may have gone with a column. */
  readonly isThere: boolean;
}

export function remakesIndex(change: Change): boolean {
  const isRemade = change.kind === "replaceObject" || (change.kind === "createObject" && change.succeeds !== undefined);
  return isRemade && change.object.ref.kind === "index";
}

/** A declared index is built beside the old one, and then takes its name and its extras. */
export const remadeIndexForm: Form<Remake, Facts> = {
  look: (change, ask) =>
    ask(`SELECT json_build_object('table', ${nameJson("c")},
      'isThere', ${change.kind === "createObject" ? `to_regclass(${nameLiteral(change.succeeds ?? change.object.ref)}) IS NOT NULL` : "true"})
      FROM pg_class c WHERE oid = to_regclass(${nameLiteral(wantedBy(change).table)})`),
  assume: (change) => ({ table: wantedBy(change).table, isThere: true }),
  course(change, { table, isThere }) {
    const { object } = change;
    const standIn = { schema: table.schema, name: helperName(table, "index", object.ref.name) };
    const sql = `ALTER INDEX ${qualified(standIn)} RENAME TO ${ident(object.ref.name)}`;
    const old = change.kind === "createObject" ? change.succeeds : undefined;
    const steps: Change[] = old ? [{ kind: "dropObject", ref: old, temporarily: true }] : [];
    const statements = isThere ? [...steps, { ...change, object: { ...object, sql } }].flatMap(statementsFor) : [sql];
    const build = wantedBy(change).sql(table, standIn.name, true);
    return {
      stages: [
        { id: "build", kind: "concurrent", task: `building ${object.ref.name} anew`, sql: build, builds: standIn },
        { id: "swap", kind: "brief", locks: locksOn(table), statements, isDecisive: true },
      ],
      aliases: [[standIn.name, object.ref.name]],
      undo: { table, statements: [`DROP INDEX IF EXISTS ${qualified(standIn)}`] },
    };
  },
};
