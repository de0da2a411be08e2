import type { Revision } from "@revgraph/core";
import type { Shape } from "@revgraph/database";
import { byName, entityTableName, nameKey, showName, storedName, type ObjectName } from "@revgraph/schema-diff";
import type { EntityMetadata } from "typeorm";
import type { TracedCall } from "./call-tracer";
import type { AnyFinding } from "./report";

type MappedColumn = EntityMetadata["columns"][number];

interface Breach {
  readonly table: ObjectName;
  readonly what: string;
  readonly remedy: string;
}

/** That of a scratch database. */
const DEFAULT_SCHEMA = "public";
const UNMAP_FIRST =
  "First deploy code that no longer maps it, and remove it in the release after. For a rename, keep both names in between.";
const WRITE_FIRST = "First deploy code that always writes it, and require it in the release after.";
const DEFAULT_OR_WRITE = "Give the column a default, or first deploy code that always writes it.";

/** The entities that are running during a deploy, and the steps that leave a schema on which their queries fail. */
export class DeployedCode {
  /** What was wrong before the linted revisions is none of theirs. */
  private known = new Set<string>();
  /** A later step may mend a breach, as by a view under the old name, so only those that last count. */
  private open = new Map<string, { revision: Revision; finding: AnyFinding }>();

  constructor(
    private readonly entities: readonly EntityMetadata[],
    private readonly ref: string,
  ) {}

  get tables(): ObjectName[] {
    return this.entities.map((entity) => entityTableName(entity, DEFAULT_SCHEMA));
  }

  get findings(): { revision: Revision; finding: AnyFinding }[] {
    return [...this.open.values()];
  }

  /** Takes the schema as a state that the linted revisions did not bring about. */
  startFrom(shapes: readonly Shape[]): void {
    const present = new Set(this.breachesIn(shapes).map(({ what }) => what));
    this.known = new Set([...present].filter((what) => !this.open.has(what)));
    this.open = new Map([...this.open].filter(([what]) => present.has(what)));
  }

  note(shapes: readonly Shape[], revision: Revision, call: TracedCall): void {
    const kind = "breaks-deployed-code";
    this.open = new Map(
      this.breachesIn(shapes)
        .filter(({ what }) => !this.known.has(what))
        .map((breach) => [
          breach.what,
          this.open.get(breach.what) ?? { revision, finding: { ...breach, kind, deployedAs: breach.table, call } },
        ]),
    );
  }

  private breachesIn(shapes: readonly Shape[]): Breach[] {
    const stored = byName(shapes);
    const code = `the code at ${this.ref}`;
    return this.entities.flatMap((entity) => {
      const table = entityTableName(entity, DEFAULT_SCHEMA);
      const breach = (what: string, remedy: string): Breach => ({ table, what, remedy });
      const columns = stored.get(nameKey(table))?.columns;
      if (!columns) return breach(`drops or renames ${showName(table)}, which ${code} maps`, UNMAP_FIRST);
      const mapped = new Map(
        entity.columns.filter((it) => !it.isVirtualProperty).map((it) => [storedName(it.databaseName), it]),
      );
      const label = (column: string): string => `${showName(table)}.${column}`;
      const missing = [...mapped.keys()]
        .filter((name) => !columns.some((column) => column.name === name))
        .map((name) => breach(`drops or renames ${label(name)}, which ${code} maps`, UNMAP_FIRST));
      if (entity.tableType === "view") return missing;
      const changed = columns.flatMap((column) =>
        columnBreaches(column, mapped.get(column.name), label(column.name), code),
      );
      return [...missing, ...changed.map(([what, remedy]) => breach(what, remedy))];
    });
  }
}

function columnBreaches(
  { isNullable, isFilledIn, isComputed, values }: Shape["columns"][number],
  mapped: MappedColumn | undefined,
  label: string,
  code: string,
): [what: string, remedy: string][] {
  const breaches: [string, string][] = [];
  const isWritten = mapped?.isInsert === true;
  // TypeORM writes DEFAULT for a property that has no value.
  const leavesToServer = !isWritten || mapped.default != null || mapped.isGenerated;
  if (!isNullable && !isFilledIn && leavesToServer) {
    const how = isWritten ? "leaves to its default" : "does not write";
    breaches.push([`requires a value for ${label}, which ${code} ${how}`, DEFAULT_OR_WRITE]);
  } else if (!isNullable && isWritten && mapped.isNullable)
    breaches.push([`requires a value for ${label}, which ${code} may leave null`, WRITE_FIRST]);
  if (isComputed && isWritten && !mapped.isGenerated && !mapped.asExpression)
    breaches.push([
      `has the server compute ${label}, which ${code} writes`,
      "First deploy code that does not write it.",
    ]);
  for (const value of values ? (mapped?.enum ?? []).map(String) : [])
    if (!values?.includes(value))
      breaches.push([`drops or renames the value '${value}' of ${label}, which ${code} maps`, UNMAP_FIRST]);
  return breaches;
}
