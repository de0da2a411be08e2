import { showKey } from "../changes/index-change";
import { losesGuarantee, type Hazard } from "../hazard";
import { sameName, showName } from "../names";
import type { ForeignKey, Index, IndexKey, Key, ObjectName, Part } from "../schema";
import { namesIn, renameColumns, spelling } from "../sql/expression";
import { columnsToCompareOn } from "./column-comparison";
import { afterRenames, linksOf } from "./key-links";
import type { TablePair } from "./match";
import type { Draft } from "./phases";

/** What the constraints and unique indexes of one table promise about its rows, before and after. */
export class Guarantees {
  private readonly before: Map<Part, Part>;

  /** @param after the parts that the table will have. Those from the database are given as they are stored. */
  constructor(
    private readonly draft: Draft,
    private readonly pair: TablePair,
    private readonly after: readonly Part[],
  ) {
    const stored = [...pair.from.constraints, ...pair.from.indexes];
    this.before = new Map(stored.map((part) => [part, this.renamed(part)]));
  }

  /** Whether the rows meet a part already, when it is added by the upgrade or brought back by the downgrade. */
  isMet(part: Part): boolean {
    return this.otherSide(part).some((other) => !other.notValid && this.implies(other, this.inNewNames(part)));
  }

  /** What goes when the part is dropped, by the upgrade or the downgrade. */
  lostWith(table: ObjectName, part: Part): Hazard[] {
    const isStored = this.before.has(part);
    const columns = (isStored ? this.pair.from : this.pair.to).columns.map(({ name }) => name);
    const gone = (isStored ? this.pair.dropped : this.pair.added).map(({ name }) => name);
    const used =
      part.uses ??
      ("columns" in part ? part.columns.map(showKey) : columns.filter((name) => namesIn(part.expression).has(name)));
    const promisesNothing = part.kind === "index" && (!part.unique || part.notValid);
    if (promisesNothing || (used.length > 0 && used.every((name) => gone.includes(name)))) return [];
    const own = this.inNewNames(part);
    const others = this.otherSide(part);
    if (part.kind !== "foreignKey")
      return others.some((other) => this.implies(other, own)) ? [] : [losesGuarantee(table, describe(table, part))];
    const successor = others.find(
      (other): other is ForeignKey => other.kind === "foreignKey" && joinsSameTables(other, own as ForeignKey),
    );
    if (!successor) return [losesGuarantee(table, describe(table, part))];
    return (["onDelete", "onUpdate"] as const).flatMap((event) => {
      const [old, next] = [part, successor].map((key) => (key[event] ?? "no action").toUpperCase());
      const what = `${showName(table)} (${part.columns.join(", ")}) goes from ON ${event.slice(2).toUpperCase()} ${old} to ${next}`;
      return old === next ? [] : losesGuarantee(table, what);
    });
  }

  private inNewNames(part: Part): Part {
    return this.before.get(part) ?? part;
  }

  private otherSide(part: Part): Part[] {
    return this.before.has(part) ? this.after.map((it) => this.inNewNames(it)) : [...this.before.values()];
  }

  private renamed(part: Part): Part {
    const { pair } = this;
    const rename = (name: string): string =>
      pair.dropped.some((it) => it.name === name) ? `\0${name}` : (pair.renamed.get(name) ?? name);
    if (part.kind === "foreignKey") return afterRenames(this.draft.matching, pair, part);
    if ("expression" in part) return { ...part, expression: renameColumns(part.expression, pair.renamed) };
    if (part.kind !== "index") return { ...part, columns: part.columns.map(rename) };
    const columns = part.columns.map((key) => (typeof key === "string" ? rename(key) : key));
    return { ...part, columns, where: part.where && renameColumns(part.where, pair.renamed) };
  }

  /** Whether all rows that meet the first meet the second. */
  private implies(first: Part, second: Part): boolean {
    const same = (a = "true", b = "true"): boolean => this.draft.oracle.sameScalar(a, b, columnsToCompareOn(this.pair));
    if (first.kind === "foreignKey" && second.kind === "foreignKey") return linksOf(first) === linksOf(second);
    if (first.kind === "check" && second.kind === "check") return same(first.expression, second.expression);
    if (first.kind === "exclusion" && second.kind === "exclusion")
      return spelling(first.expression) === spelling(second.expression);
    if (!isUnique(first) || !isUnique(second)) return false;
    const [where, otherWhere] = [first, second].map((it) => (it.kind === "index" ? it.where : undefined));
    const columnOf = (key: IndexKey): unknown => (typeof key === "string" ? key : "column" in key ? key.column : key);
    return (
      first.columns.every((key) => second.columns.map(columnOf).includes(columnOf(key))) &&
      (first.nullsNotDistinct === true || first.kind === "primaryKey" || !second.nullsNotDistinct) &&
      (where === undefined || same(where, otherWhere))
    );
  }
}

export function isUnique(part: Part): part is Key | Index {
  return part.kind === "primaryKey" || part.kind === "unique" || (part.kind === "index" && part.unique === true);
}

/** The same columns refer to the same table, if perhaps by another key. */
function joinsSameTables(a: ForeignKey, b: ForeignKey): boolean {
  return (
    sameName(a.references.table, b.references.table) && String(a.columns.toSorted()) === String(b.columns.toSorted())
  );
}

function describe(table: ObjectName, part: Part): string {
  if (!("columns" in part))
    return `the ${part.kind} ${part.name} of ${showName(table)} (${part.expression.replace(/\s+/g, " ").replace(/(?<=^.{60}).+/, "...")})`;
  const subject = `${showName(table)} (${part.columns.map(showKey).join(", ")})`;
  if (part.kind !== "foreignKey") return `${subject} is no longer unique (${part.name})`;
  const action = part.onDelete ? `, with ON DELETE ${part.onDelete.toUpperCase()}` : "";
  return `the foreign key of ${subject} to ${showName(part.references.table)}${action} (${part.name})`;
}
