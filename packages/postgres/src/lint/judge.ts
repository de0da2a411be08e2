import type { Finding, Header, Origin } from "@revgraph/database";
import { showName, type Change, type ObjectName } from "@revgraph/schema-diff";
import type { DeployedTables } from "./deployed-tables";
import { effectsOf, type Effects, type Labour } from "./effects";
import { lineage, type Look, type SeenTable } from "./look";
import type { Observation } from "./observation";
import { LOSS_REMEDIES, remedyFor, type Remedy } from "./remedies";

/** A finding, before its table is named and its call is known. */
export interface Verdict extends Pick<Finding<Origin>, "kind" | "what" | "remedy" | "isBystander"> {
  readonly table: SeenTable;
  /** The statement would be harmless but for a lock that another may have taken. */
  readonly blamesLock?: boolean;
}

const DOING = { rewrite: "rewrites", index: "builds an index of", scan: "scans" };

/** What one statement means for the deployed tables, which are brought up to date. */
export function judge(
  seen: Observation,
  deployed: DeployedTables,
  change: Change | undefined,
  header: Header,
): { verdicts: Verdict[]; isUnseen: boolean } {
  const effects = effectsOf(seen, (id) => deployed.large.has(id));
  const verdicts = [...losses(seen, effects, deployed, change), ...blockings(seen, effects.labours, change, header)];
  for (const { id } of effects.truncated) deployed.large.delete(id);
  for (const { id } of effects.filled) deployed.large.add(id);
  return {
    verdicts: verdicts.filter(({ table }) => deployed.originalName(table.id) !== undefined),
    isUnseen: effects.isUnseen,
  };
}

/** What happens to the partitions of a table is reported once, for the highest table that takes part. */
function topmost(tables: Look, table: SeenTable, takesPart: (table: SeenTable) => boolean): SeenTable {
  return lineage(tables, table).findLast(takesPart) ?? table;
}

function losses(
  { before, after, overwrites }: Observation,
  { truncated, deletedFrom, labours }: Effects,
  deployed: DeployedTables,
  change: Change | undefined,
): Verdict[] {
  const verdicts: Verdict[] = [];
  const lose = (table: SeenTable, verb: string, remedy: string, column = ""): void => {
    // A materialized view has no rows of its own.
    if (!table.isView)
      verdicts.push({ kind: "loses-data", table, what: `${verb} ${showName(table.name)}${column}`, remedy });
  };
  const isGone = ({ id }: SeenTable): boolean => !after.has(id);
  for (const table of [...before.values()].filter((it) => isGone(it) && deployed.large.has(it.id)))
    lose(topmost(before, table, isGone), "drops the table", LOSS_REMEDIES.table);
  for (const table of after.values())
    for (const column of deployed.lostColumns(table, change))
      if (table.parent === undefined) lose(table, "drops the column", LOSS_REMEDIES.column, `.${column}`);
  for (const { table: named, column } of overwrites)
    for (const table of after.values())
      if (table.isBlocked && mayBe(table.name, named) && deployed.holdsValues(table.id, column))
        lose(table, "replaces the values of", LOSS_REMEDIES.using, `.${column}`);
  if (change?.kind === "alterEnum" && Object.values(change.map ?? {}).includes(null))
    for (const { table } of labours.filter(({ kind }) => kind === "rewrite"))
      lose(
        topmost(after, table, (it) => it.isBlocked),
        `turns values of ${showName(change.enum)} into NULL in`,
        LOSS_REMEDIES.map,
      );
  for (const table of truncated)
    lose(
      topmost(after, table, (it) => it.isBlocked),
      "removes every row of",
      LOSS_REMEDIES.rows,
    );
  for (const table of deletedFrom)
    lose(
      topmost(after, table, (it) => it.isWritten),
      "deletes rows of",
      LOSS_REMEDIES.rows,
    );
  return verdicts;
}

/** A name may leave out its schema. */
function mayBe(a: ObjectName, b: ObjectName): boolean {
  return a.name === b.name && (a.schema === undefined || b.schema === undefined || a.schema === b.schema);
}

function blockings(
  seen: Observation,
  labours: readonly Labour[],
  change: Change | undefined,
  header: Header,
): Verdict[] {
  const { tree, before, after, isBare } = seen;
  const verdicts: Verdict[] = [];
  const waiting = new Map<string, Verdict>();
  const hasSeveralWorked = (parent: SeenTable): boolean =>
    labours.filter(({ table }) => lineage(after, table).includes(parent)).length > 1;
  for (const { kind, table: worked, locks } of labours) {
    // Nobody writes to a materialized view.
    const blocksWriters = ({ id, isView }: SeenTable): boolean => !isView && locks.get(id)?.isBlocked === true;
    const table = topmost(after, worked, isBare ? hasSeveralWorked : blocksWriters);
    const doing = `${DOING[kind]} ${showName(table.name)}`;
    const remedy = (locked: SeenTable): Remedy =>
      remedyFor({ tree, change, header, kind, wasLocked: before.get(locked.id)?.isBlocked === true });
    if (kind === "rewrite") {
      const what = `${doing}, which cannot be ${table.isView ? "read" : "read or written"} meanwhile`;
      verdicts.push({ kind: "rewrites-table", table, what, ...remedy(table) });
    } else if (blocksWriters(table) || (isBare && !table.isView)) {
      const what = `${doing} while writes to it are blocked`;
      verdicts.push({ kind: "blocks-writes", table, what, ...remedy(table) });
    }
    for (const locked of [...after.values()].filter(blocksWriters).map((it) => topmost(after, it, blocksWriters))) {
      const what = `${doing} while writes to ${showName(locked.name)} are blocked`;
      if (!waiting.has(locked.id))
        waiting.set(locked.id, {
          kind: "blocks-writes",
          table: locked,
          what,
          ...remedy(locked),
          blamesLock: true,
          isBystander: true,
        });
    }
  }
  for (const { table } of verdicts) waiting.delete(table.id);
  return [...verdicts, ...waiting.values()];
}
