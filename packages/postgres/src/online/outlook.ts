import { isRefusal, type Direction, type Outlook } from "@revgraph/database";
import { hazardsOf, isBlocking, labelOf, sameName, type Change, type Column } from "@revgraph/schema-diff";
import { selectJson, shownAs, type Queryable } from "../connection/connection";
import { EarlierChanges, isNewDefinition } from "./earlier-changes";
import { formOf } from "./forms";
import { helperName } from "./names";
import { obstaclesTo, obstaclesToColumn, type Obstacle } from "./obstacles";
import { retypes } from "./shadow-facts";
import { statementsIn, type Ask } from "./stage";

const UNDER_NEW_VIEW = "a materialized view that the upgrade makes may be filled again under the lock";

/** @param link rolls back whatever it is sent */
export async function foresee(
  link: Queryable,
  upgrade: readonly Change[],
  downgrade: readonly Change[],
): Promise<Record<Direction, Outlook[]>> {
  const ask: Ask = (...statements) =>
    selectJson(
      shownAs(link, "rehearse a step"),
      statementsIn(statements)
        .map(({ sql }) => sql)
        .join("\n;\n"),
    );
  const earlier = new EarlierChanges();
  const hazards = hazardsOf(upgrade);
  const outlook: Record<Direction, Outlook[]> = { upgrade: [], downgrade: [] };
  for (const [place, change] of upgrade.entries()) {
    const obstacle = (await earlier.foresee(change, ask))?.reason;
    const isKnown = obstacle !== undefined || hazards[place]?.some(isBlocking) === true;
    const blocks =
      isKnown ||
      (!earlier.isUnused(change) && (await readsRows(earlier.underFirstNames(change), earlier.withDefinitions(ask))));
    outlook.upgrade.push({ blocks, obstacle });
    earlier.add(change);
  }
  // By then the application uses what the upgrade has made. Allowing too much costs nothing, since the run looks again.
  const later = new EarlierChanges();
  for (const change of upgrade) if (change.kind === "renameTable" || change.kind === "renameColumn") later.add(change);
  const makesMaterialized = upgrade.some(remakesMaterializedView);
  for (const change of downgrade) {
    const twin = upgrade.findIndex((it) => isTwin(it, change));
    const obstacle =
      (await later.foresee(change, ask, obstaclesToUndoing))?.reason ??
      outlook.upgrade[twin]?.obstacle ??
      (makesMaterialized && change.kind === "alterColumn" && retypes(change) ? UNDER_NEW_VIEW : undefined);
    outlook.downgrade.push({ blocks: obstacle !== undefined, obstacle });
    if (!isNewDefinition(change)) later.add(change);
  }
  return outlook;
}

/** For what the hazards do not show, such as a longer varchar under a check, or a volatile function of the user's. */
async function readsRows(change: Change, ask: Ask): Promise<boolean> {
  try {
    return ((await formOf(change)?.look(change, ask)) ?? null) !== null;
  } catch (error) {
    if (isRefusal(error)) return false;
    throw error;
  }
}

/** The database is not yet as the downgrade will find it, so a change of type is taken to copy. */
async function obstaclesToUndoing(change: Change, ask: Ask): Promise<Obstacle[]> {
  if (change.kind !== "addColumn" && change.kind !== "alterColumn") return obstaclesTo(change, ask);
  const { table } = change;
  const toAdding = (column: Omit<Column, "name">): Promise<Obstacle[]> =>
    obstaclesTo({ kind: "addColumn", table, column: { ...column, name: helperName(table, "probe") } }, ask);
  if (change.kind === "addColumn")
    return toAdding({ ...change.column, type: change.column.domain?.type ?? change.column.type });
  const { type } = change.patch;
  const own = await obstaclesToColumn(change, retypes(change), ask);
  return own.length > 0 || type === undefined ? own : toAdding({ type, nullable: true });
}

function remakesMaterializedView(change: Change): boolean {
  if (change.kind === "createView") return change.temporarily === true && change.view.materialized === true;
  return (
    change.kind === "createObject" && change.succeeds !== undefined && change.object.ref.kind === "materialized view"
  );
}

function isTwin(up: Change, down: Change): boolean {
  if (up.kind === "createObject" && down.kind === "createObject")
    return down.succeeds !== undefined && labelOf(down.succeeds) === labelOf(up.object.ref);
  return (
    up.kind === "alterColumn" &&
    down.kind === "alterColumn" &&
    sameName(up.table, down.table) &&
    up.column === down.column
  );
}
