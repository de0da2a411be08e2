import { showName } from "./names";
import type { ObjectName } from "./schema";

/** The gravest first. */
export const HEADLINES = {
  "loses-data": "Loses data",
  "loses-guarantee": "Loses a guarantee",
  "assumes-time-zone": "Assumes a time zone",
  "can-fail": "Can fail on existing rows",
  "rebuilds-view": "Rebuilds a materialized view",
  "rewrites-table": "Rewrites the table",
  "blocks-writes": "Blocks writes while it scans",
} as const;

export interface Hazard {
  readonly kind: keyof typeof HEADLINES;
  /** All of the below, as sentences. */
  readonly message: string;
  /** The table, view or enum. Absent for raw SQL. */
  readonly table?: string;
  /** Absent where the kind and the table say it all. */
  readonly what?: string;
  readonly remedy?: string;
}

function hazard(kind: Hazard["kind"], name: ObjectName | undefined, what?: string, remedy?: string): Hazard {
  const table = name && showName(name);
  const subject = `${HEADLINES[kind]}${kind === "blocks-writes" ? "" : ":"} ${what ?? table}.`;
  return { kind, message: remedy ? `${subject} ${remedy}` : subject, table, what, remedy };
}

export const isBlocking = ({ kind }: Hazard): boolean => kind === "blocks-writes" || kind === "rewrites-table";

export const losesData = (table: ObjectName | undefined, what: string): Hazard => hazard("loses-data", table, what);
export const losesGuarantee = (table: ObjectName, what: string): Hazard => hazard("loses-guarantee", table, what);
export const canFail = (table: ObjectName, what: string, remedy?: string): Hazard =>
  hazard("can-fail", table, what, remedy);
export const blocksWrites = (table: ObjectName, remedy?: string): Hazard =>
  hazard("blocks-writes", table, undefined, remedy);

export const rewritesTable = (table: ObjectName, what?: string): Hazard =>
  hazard("rewrites-table", table, what, "A table cannot be read or written while it is rewritten.");

export const rebuildsView = (view: ObjectName): Hazard =>
  hazard(
    "rebuilds-view",
    view,
    undefined,
    "A rebuilt view gets its rows anew, as its owner sees them, and cannot be read meanwhile.",
  );

export const assumesTimeZone = (table: ObjectName, what: string): Hazard =>
  hazard(
    "assumes-time-zone",
    table,
    what,
    "If the application means another zone, change timeZone in both directions.",
  );

export const CORRECT_ROWS = "Correct such rows first, with op.update or op.backfill.";

export const GO_ONLINE = "On a busy table, make the revision online: `--online`, or export const online = true.";

const ROOM_FOR_REMEDY = 150;

/** One line for all of a step's hazards. The step itself names the table. */
export function briefly(hazards: readonly Hazard[]): string {
  const kinds = (Object.keys(HEADLINES) as Hazard["kind"][]).filter((kind) => hazards.some((it) => it.kind === kind));
  const sentences = kinds.map((kind) => {
    if (kind === "blocks-writes") return "Blocks writes.";
    const whats = hazards.flatMap((it) =>
      it.kind === kind ? (it.what ?? (kind === "rebuilds-view" ? it.table : undefined) ?? []) : [],
    );
    return `${HEADLINES[kind]}${whats.length > 0 ? `: ${whats.join("; ")}` : ""}.`;
  });
  const remedy = hazards.find(({ kind }) => kind === "can-fail")?.remedy;
  const advised = sentences.toSpliced(kinds.indexOf("can-fail") + 1, 0, remedy ?? "").join(" ");
  return remedy && advised.length <= ROOM_FOR_REMEDY ? advised : sentences.join(" ");
}
