import type { Change } from "../change";
import { addPart } from "../diff/replace-parts";
import { byName, nameKey, showName } from "../names";
import { nameOf, neededBy, type StoredObject } from "../objects/object";
import type { Column, Constraint, Part, Schema, Table, View } from "../schema";
import type { Selection } from "./selection";

type PartsOf = (id: string) => StoredObject[];

const isKind =
  (...kinds: string[]) =>
  ({ ref }: StoredObject): boolean =>
    kinds.includes(ref.kind);

/** Says a table and its parts in the words of `op`, wherever those say it exactly. */
export class Tables {
  readonly omittedColumns: string[] = [];
  private readonly relations: ReadonlyMap<string, Table | View>;
  private readonly byId: ReadonlyMap<string, StoredObject>;
  /** For the sequence of a serial column, its tie to the column and its default: the table. */
  private readonly serials = new Map<StoredObject, StoredObject>();
  private readonly serialColumns = new Set<string>();

  constructor(
    schema: Schema,
    private readonly selection: Selection,
  ) {
    this.relations = byName([...schema.tables, ...schema.views]);
    this.byId = new Map(selection.objects.map((object) => [object.id, object]));
    const defaults = new Map(
      selection.objects.filter(isKind("default")).map((it) => [`${it.partOf}\0${it.ref.name}`, it]),
    );
    for (const tie of selection.objects.filter(isKind("owner of sequence"))) {
      const table = this.byId.get(tie.partOf ?? "");
      const sequence = neededBy(tie, this.byId).find(isKind("sequence"));
      const key = `${tie.partOf}\0${tie.needs.find(({ column }) => column !== undefined)?.column}`;
      const own = defaults.get(key);
      if (!table?.isPlain || table.parent || !sequence?.isPlain || !own) continue;
      for (const object of [tie, sequence, own]) this.serials.set(object, table);
      this.serialColumns.add(key);
    }
  }

  /** The object whose step makes this one. */
  makerOf(object: StoredObject): StoredObject {
    return this.serials.get(object) ?? object;
  }

  partFor({ ref, partOf = "" }: StoredObject): Part | undefined {
    const owner = this.byId.get(partOf);
    const relation = owner && this.relations.get(nameKey(owner.ref));
    const parts: readonly Part[] | undefined =
      ref.kind === "index"
        ? relation?.indexes
        : ref.kind === "constraint"
          ? (relation as Table | undefined)?.constraints
          : [];
    return parts?.find(({ name }) => name === ref.name);
  }

  /** The kind by which an object takes its turn. The parent's index would adopt an equal one that a partition has of its own. */
  kindOf(object: StoredObject): string {
    if (this.partFor(object)?.kind === "foreignKey") return "foreign key";
    const owner = this.byId.get(object.partOf ?? "");
    const isOnPartition =
      (this.relations.get(nameKey(owner?.ref ?? { name: "" })) as Table | undefined)?.form === "partition";
    return object.ref.kind === "index" && isOnPartition && !object.isInherited
      ? "index of partition"
      : this.makerOf(object).ref.kind;
  }

  /** What has to come first although the server records no dependency. */
  comesAfter(object: StoredObject, partsOf: PartsOf): StoredObject[] {
    // A table gets its parent's defaults when it is made. One that is attached has to have its own indexes by then.
    const handedDown = isKind("default", "not-null constraint");
    if (object.ref.kind === "table")
      return object.needs.flatMap(({ id }) => (this.isParent(id, object) ? partsOf(id).filter(handedDown) : []));
    if (object.ref.kind !== "partition") return [];
    return [
      ...partsOf(object.parent ?? "").filter(handedDown),
      ...partsOf(object.partOf ?? "").filter(
        (it) => it.isInherited || isKind("constraint", "default", "not-null constraint")(it),
      ),
    ];
  }

  /** The parts that `createTable` can take along. */
  inlineParts(table: StoredObject, partsOf: PartsOf): StoredObject[] {
    if (table.ref.kind !== "table" || !table.isPlain || table.parent) return [];
    const keys = new Set<string>();
    const isPrimary = (object: StoredObject): number => Number(this.partFor(object)?.kind === "primaryKey");
    return partsOf(table.id)
      .toSorted((a, b) => isPrimary(b) - isPrimary(a))
      .filter((object) => {
        const part = this.partFor(object);
        if (!part || !object.isPlain) return object.ref.kind === "default" && object.isPlain;
        if (part.kind === "index" || part.kind === "foreignKey" || part.exotic || part.notValid) return false;
        // Of two equal keys in one statement, the server makes one.
        const key = "columns" in part ? part.columns.join("\0") : part.expression;
        return !keys.has(key) && keys.add(key);
      });
  }

  /** Nothing for an object that takes SQL. */
  stepFor(object: StoredObject, inline: readonly StoredObject[]): Change | undefined {
    const { ref, clause = "", isPlain } = object;
    const [owner, parent] = [this.byId.get(object.partOf ?? ""), this.byId.get(object.parent ?? "")];
    if (parent && ref.kind === "partition")
      return { kind: "attachPartition", table: nameOf(parent), partition: nameOf(object), bounds: clause };
    if (!isPlain) return undefined;
    if (parent) return { kind: "createPartition", table: nameOf(parent), partition: nameOf(object), bounds: clause };
    if (ref.kind === "table") return { kind: "createTable", table: this.tableOf(object, inline) };
    const part = this.partFor(object);
    return owner && part && !part.exotic ? addPart(nameOf(owner), part) : undefined;
  }

  private isParent(id: string, table: StoredObject): boolean {
    const other = this.byId.get(id);
    const { parents = [] } = this.relations.get(nameKey(table.ref)) as Table;
    return other !== undefined && parents.some((name) => nameKey(name) === nameKey(other.ref));
  }

  private tableOf(object: StoredObject, inline: readonly StoredObject[]): Table {
    const table = this.relations.get(nameKey(object.ref)) as Table;
    const exact = (column: Column): Column => {
      if (this.serialColumns.has(`${object.id}\0${column.name}`)) return column;
      const own = inline.find(({ ref }) => ref.kind === "default" && ref.name === column.name);
      // A partition gets its identity from the table that it is attached to.
      const numbering = column.numbering === "serial" || table.form === "partition" ? undefined : column.numbering;
      return { ...column, numbering, default: own && (column.default ?? own.clause) };
    };
    const left = table.columns.filter(({ name }) => !this.selection.hasColumn(object, name));
    this.omittedColumns.push(...left.map(({ name }) => `column ${showName(table.name)}.${name}`));
    return {
      name: table.name,
      columns: table.columns.filter((column) => !left.includes(column)).map(exact),
      constraints: inline.flatMap((part) => (this.partFor(part) as Constraint | undefined) ?? []),
      indexes: [],
      partitionBy: object.clause,
      comment: table.comment,
    };
  }
}
