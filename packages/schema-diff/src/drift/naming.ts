import type { EnumPair, Matching, TablePair } from "../diff/match";
import { nameKey } from "../names";
import type { ObjectName } from "../schema";
import type { Allowance } from "./allowance";

export type Side = "from" | "to";

/** Names both sides of a difference as they are called before a revision's renames, or after them. */
export class Naming {
  private readonly moment: Side;
  private readonly declared: ReadonlyMap<string, TablePair>;

  /** @param allowance given for the names after, since an enum takes its new name only if that is not known drift */
  constructor(
    private readonly matching: Matching,
    private readonly allowance?: Allowance,
  ) {
    this.moment = allowance ? "to" : "from";
    this.declared = new Map(matching.tables.map((pair) => [nameKey(pair.to.name), pair]));
  }

  /** @param side the one on which the table has this name */
  table(name: ObjectName, side: Side): ObjectName {
    return this.pairOf(name, side)?.[this.moment].name ?? name;
  }

  column(table: ObjectName, name: string, side: Side): string {
    return this.pairOf(table, side)?.columns.find((it) => it[side].name === name)?.[this.moment].name ?? name;
  }

  enum({ from, to }: EnumPair): ObjectName {
    return this.allowance?.amendedOf(to).name ?? from.name;
  }

  private pairOf(name: ObjectName, side: Side): TablePair | undefined {
    return side === "from" ? this.matching.tableOf(name) : this.declared.get(nameKey(name));
  }
}
