import { storedName, type Change, type ObjectName } from "@revgraph/schema-diff";
import type { Look, SeenColumn, SeenTable } from "./look";

interface Deployed {
  readonly name: ObjectName;
  /** Those that were there before the watched revisions, by number, as they were last seen. */
  readonly columns: Map<number, SeenColumn>;
  /** The names of the columns whose values another column is taking over. */
  readonly moving: Set<string>;
}

/** The tables and columns that hold an application's data, followed by oid and number through any rename. */
export class DeployedTables {
  private readonly tables = new Map<string, Deployed>();
  /** The deployed tables less those that have been emptied, and the new ones that were filled from them. */
  readonly large = new Set<string>();

  constructor(private readonly ignores: (table: ObjectName) => boolean) {}

  get isEmpty(): boolean {
    return this.tables.size === 0;
  }

  /** Takes in what was made between two thorough looks. */
  adopt(before: Look, after: Look): void {
    for (const { id, name, columns } of after.values()) {
      const old = before.get(id);
      if (!old && !this.ignores(name)) {
        this.tables.set(id, { name, columns: new Map(), moving: new Set() });
        this.large.add(id);
      }
      const numbers = new Set(old?.columns?.map(({ number }) => number));
      for (const column of columns ?? [])
        if (!numbers.has(column.number)) this.tables.get(id)?.columns.set(column.number, column);
    }
  }

  /** Undefined for a table that the watched revisions made. */
  originalName(id: string): ObjectName | undefined {
    return this.tables.get(id)?.name;
  }

  /** Whether a column has stored values from before the watched revisions. */
  holdsValues(id: string, column: string): boolean {
    const columns = this.large.has(id) ? [...(this.tables.get(id)?.columns.values() ?? [])] : [];
    return columns.some(({ name, isGenerated }) => name === column && !isGenerated);
  }

  /** Notes a table's columns after a statement. Gives the names of those whose values are gone. */
  lostColumns({ id, columns }: SeenTable, change: Change | undefined): string[] {
    const deployed = this.tables.get(id);
    if (!deployed || !columns) return [];
    // Such a change keeps the values, even where it puts a new column in the old one's place.
    const keepsValues = change?.kind === "alterColumn" && typeof change.patch.generated !== "string";
    const lost: string[] = [];
    for (const [number, { name, isGenerated }] of deployed.columns) {
      if (columns.some((column) => column.number === number)) continue;
      deployed.columns.delete(number);
      if (keepsValues) deployed.moving.add(storedName(change.column));
      else if (!isGenerated) lost.push(name);
    }
    for (const column of columns)
      if (deployed.columns.has(column.number) || deployed.moving.delete(column.name))
        deployed.columns.set(column.number, column);
    return lost;
  }
}
