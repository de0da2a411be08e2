import { hash } from "node:crypto";
import { isRoutine, isSwitch, isType, isView, labelOf, type ChangeOf, type ObjectRef } from "@revgraph/schema-diff";
import { catalogOf, oidOf, referenceTo } from "../objects/reference";
import { StatementText } from "../objects/statement-text";
import { putBack, setAside } from "../routines/dependents";
import { hollowOut } from "../routines/hollow-out";
import { REINDEX_USERS } from "../routines/reindex-users";
import {
  handOver,
  IS_REPLACED,
  SPARE_COLUMNS,
  TRY_IN_PLACE,
  UNLESS_REPLACED,
  unlessReplaced,
} from "../routines/replace-object";
import { ALTER_TYPE, REBUILD_TYPE } from "../routines/replace-type";
import { ident, literal, nameLiteral, qualified } from "../sql/quote";
import { callRoutine, type Statement, type Writers } from "../sql/statement";
import { DROP_IF_UNUSED } from "./database";

export const objectWriters: Writers<
  "createObject" | "replaceObject" | "dropObject" | "reindexCallers" | "setObjectComment"
> = {
  createObject({ object: { ref, sql }, succeeds }) {
    if (!succeeds || isSwitch(ref)) return [sql];
    const shelf = shelfOf(succeeds);
    const hollow = `to_regclass(${nameLiteral(succeeds)})`;
    return [
      isView(succeeds) &&
        setAside("view", hollow, `the ${labelOf(succeeds)}, if it was kept, and drop it`, undefined, shelf),
      sql,
      ...carryAcross(ref, shelf),
    ];
  },
  replaceObject,
  dropObject({ ref, temporarily }) {
    if (isSwitch(ref))
      return [
        `ALTER TABLE ${qualified(ref)} ${ref.kind === "row security" ? "DISABLE" : "NO FORCE"} ROW LEVEL SECURITY`,
      ];
    const reference = referenceTo(ref);
    if (ref.kind === "extension") return [callRoutine(DROP_IF_UNUSED, [literal(reference)], `DROP ${reference}`)];
    if (!temporarily) return [spareColumns(ref, oidOf(ref), false), `DROP ${reference}`];
    const oid = isView(ref)
      ? `CASE current_setting('revgraph.is_hollow') WHEN 'false' THEN ${oidOf(ref)} END`
      : oidOf(ref);
    return [
      isView(ref) && hollowOut(nameLiteral(ref), qualified(ref)),
      spareColumns(ref, oid, true),
      putAway(ref, oid, shelfOf(ref)),
    ];
  },
  reindexCallers: ({ ref }) => [
    callRoutine(REINDEX_USERS, ["'pg_proc'", oidOf(ref)], `rebuild the indexes that call the ${labelOf(ref)}`),
  ],
  setObjectComment: ({ ref, column, comment }) => [
    `COMMENT ON ${column === undefined ? referenceTo(ref) : `COLUMN ${qualified(ref)}.${ident(column)}`} IS ${literal(comment)}`,
  ],
};

function replaceObject({ object, orRebuild }: ChangeOf<"replaceObject">): (Statement | string | false)[] {
  const { ref, sql, inPlace } = object;
  const label = labelOf(ref);
  if (isSwitch(ref)) return [sql];
  if (isType(ref)) {
    const args = [nameLiteral(ref), literal(ref.kind), literal(new StatementText(sql).afterName(ref.kind))];
    return [
      callRoutine(ALTER_TYPE, args, sql),
      setAside("enum", unlessReplaced(oidOf(ref)), `the ${label}, if it could not change in place`),
      callRoutine(REBUILD_TYPE, args, `if so, make the ${label} anew, and convert its columns`),
      putBack(`the ${label}`),
      // Values sort and hash by all their attributes, and the server rebuilds no index when those change in place.
      ref.kind === "type" &&
        callRoutine(
          REINDEX_USERS,
          ["'pg_type'", `CASE WHEN ${IS_REPLACED} THEN ${oidOf(ref)} END`],
          `if the ${label} changed in place, rebuild the indexes that hold it`,
        ),
    ];
  }
  if (!inPlace) return [putAway(ref, oidOf(ref)), sql, ...carryAcross(ref)];
  if (!orRebuild || !(isView(ref) || isRoutine(ref))) return [...inPlace];
  return [
    callRoutine(TRY_IN_PLACE, [literal(inPlace.join(";\n"))], inPlace.join(";\n")),
    spareColumns(ref, unlessReplaced(oidOf(ref)), true),
    putAway(ref, unlessReplaced(oidOf(ref))),
    callRoutine(UNLESS_REPLACED, [literal(sql)], `if it could not change in place: ${sql}`),
    ...carryAcross(ref),
  ];
}

function spareColumns(ref: ObjectRef, oid: string, isCarried: boolean): Statement | false {
  return (
    ref.kind === "function" &&
    callRoutine(SPARE_COLUMNS, [oid, String(isCarried)], `make sure that no column goes with the ${labelOf(ref)}`)
  );
}

function putAway(ref: ObjectRef, oid: string, shelf?: string): Statement {
  return setAside(
    isView(ref) ? "view" : (catalogOf(ref) as `pg_${string}`),
    oid,
    `the ${labelOf(ref)}, and drop it`,
    undefined,
    shelf,
  );
}

function carryAcross(ref: ObjectRef, shelf?: string): Statement[] {
  return [handOver(ref, oidOf(ref), shelf), putBack(`the ${labelOf(ref)}`, shelf)];
}

function shelfOf(ref: ObjectRef): string {
  return `object_${hash("sha1", labelOf(ref)).slice(0, 12)}`;
}
