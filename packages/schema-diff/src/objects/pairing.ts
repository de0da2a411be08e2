import type { Matching } from "../diff/match";
import type { EntitySchema } from "../entities/entity-schema";
import { groupBy } from "../group";
import { nameKey, objectName, sameName, showName } from "../names";
import type { Extra, ObjectName, Schema, Table, View } from "../schema";
import { SchemaError } from "../schema-error";
import {
  isDeclarable,
  isRoutine,
  isSwitch,
  isView,
  labelOf,
  placeOf,
  type Comment,
  type Declaration,
  type StoredObject,
} from "./object";
import { byAnyLabel, withColumnTypes } from "./signatures";

/** What the server makes of a declaration, beside the object that it has. */
export interface Verdict {
  readonly isSame: boolean;
  /** The one can be replaced by the other in place: going forward, and going back. */
  readonly fits?: boolean;
  readonly fitsBack?: boolean;
}

export interface Question {
  readonly declared: Declaration;
  readonly stored: StoredObject;
  /** The table that the stored object is attached to, the name that it gets, and the new names of its columns. */
  readonly on?: ObjectName;
  readonly to?: ObjectName;
  readonly renamed?: ReadonlyMap<string, string>;
  /** The declared object only takes the stored one's place: it has other arguments, or is of another kind. */
  readonly isSuccessor?: boolean;
}

/** With no `stored` the object is new, and with no `declared` it goes. */
export interface ObjectPair extends Partial<Question> {
  readonly verdict?: Verdict;
}

export interface ObjectComparison {
  readonly pairs: readonly ObjectPair[];
  /** Those that the declarations need. */
  readonly schemas: readonly string[];
  readonly stored: ReadonlyMap<string, StoredObject>;
  /** By name, the extensions that each of the new ones needs. */
  readonly requires: ReadonlyMap<string, readonly string[]>;
  /** By id, for the objects that go and what is attached to them. */
  readonly extras: ReadonlyMap<string, readonly Extra[]>;
}

const ENUM_HOLDERS = ["function", "procedure", "aggregate", "domain", "type", "range type", "cast"];

/** The declared objects of a project, beside those of a database. */
export class DeclaredObjects {
  readonly stored: ReadonlyMap<string, StoredObject>;
  readonly declarations: readonly Declaration[];
  /** The stored objects that are declared or were, unless an entity has taken one over. */
  private readonly managed: readonly StoredObject[];
  private readonly find: (label: string) => StoredObject | undefined;

  /** @param recorded the labels of what the history says is declared */
  constructor(
    given: readonly Declaration[],
    stored: readonly StoredObject[],
    recorded: ReadonlySet<string>,
    readonly entities: EntitySchema,
    private readonly schema: Schema,
  ) {
    const declarations = (this.declarations = withColumnTypes(given, schema, entities));
    this.stored = new Map(stored.map((object) => [object.id, object]));
    const claimed = new Set([
      ...[...entities.tables, ...entities.views].flatMap(({ name, indexes }) => [
        placeOf({ kind: "view", ...name }),
        ...indexes.map((index) => placeOf({ ...name, kind: "index", name: index.name ?? "" })),
      ]),
      ...entities.extensions.map((name) => placeOf({ kind: "extension", name })),
    ]);
    const twice = declarations.find(({ ref }) => ref.kind !== "extension" && claimed.has(placeOf(ref)));
    if (twice)
      throw new SchemaError(
        "objects",
        `${twice.place}: an entity declares ${showName(twice.ref)} too\nKeep one of the two, or give the entity's synchronize: false.`,
      );
    const declarable = stored.filter(({ ref }) => isDeclarable(ref) || ref.kind === "partitioning");
    this.find = byAnyLabel(stored, declarations);
    const views = new Set(declarations.flatMap(({ ref }) => (isView(ref) ? placeOf(ref) : [])));
    const declared = new Set(declarations.map(({ ref }) => this.find(labelOf(ref))));
    const former = new Set([...recorded].map(this.find));
    this.managed = declarable.filter(
      (it) => declared.has(it) || views.has(placeOf(it.ref)) || (former.has(it) && !claimed.has(placeOf(it.ref))),
    );
  }

  /** The database's schema as the entities are to see it: without what is declared on its tables. */
  get current(): Schema {
    const { schema } = this;
    const hidden = new Set(this.managed.map(({ ref }) => labelOf(ref)));
    const without = <T extends Table | View>(relation: T): T => ({
      ...relation,
      indexes: relation.indexes.filter(
        ({ name = "" }) => !hidden.has(labelOf({ ...relation.name, kind: "index", name })),
      ),
      attached: relation.attached?.filter(
        ({ kind, name }) => !hidden.has(labelOf({ ...relation.name, kind, name, table: relation.name.name })),
      ),
    });
    // What holds an enum is what will be declared, and no longer what was.
    const managed = new Set(this.managed);
    const holders = [...this.stored.values()].filter((it) => !managed.has(it) && ENUM_HOLDERS.includes(it.ref.kind));
    const held = new Set(
      [
        ...holders.flatMap(({ needs }) => needs.flatMap(({ id }) => this.stored.get(id)?.ref ?? [])),
        ...this.declarations.flatMap(({ uses = [] }) => uses),
      ].map(nameKey),
    );
    return {
      ...schema,
      tables: schema.tables.map(without),
      views: schema.views.map(without),
      enums: schema.enums.map((type) => ({ ...type, usedElsewhere: held.has(nameKey(type.name)) })),
    };
  }

  /** The entities' schema, with what the files say of it. */
  get desired(): EntitySchema {
    const { entities } = this;
    const keys = new Map(this.partitionings.map(({ ref, partitionBy }) => [nameKey(ref), partitionBy]));
    const views = this.managed.flatMap(({ ref }) => (isView(ref) ? objectName(ref.schema, ref.name) : []));
    return {
      ...entities,
      extensions: entities.extensions.filter(
        (name) => !this.declarations.some(({ ref }) => ref.kind === "extension" && ref.name === name),
      ),
      tables: entities.tables.map((table) => ({ ...table, partitionBy: keys.get(nameKey(table.name)) })),
      unsynchronized: { ...entities.unsynchronized, relations: [...entities.unsynchronized.relations, ...views] },
    };
  }

  /** Each declaration with the object that it is about, which follows its table through a rename. */
  pair(matching: Matching): ObjectPair[] {
    const tableOf = ({ partOf = "" }: StoredObject): ObjectName | undefined => {
      const ref = this.stored.get(partOf)?.ref;
      return ref && objectName(ref.schema, ref.name);
    };
    const refAfter = (object: StoredObject): StoredObject["ref"] => {
      const { ref } = object;
      const to = matching.tableOf(tableOf(object) ?? { name: "" })?.to.name;
      if (!to) return ref;
      if (ref.table !== undefined) return { ...ref, schema: to.schema, table: to.name };
      return { ...ref, schema: to.schema, name: ref.kind === "index" ? ref.name : to.name };
    };
    const attached = [...this.stored.values()].filter(
      ({ partOf, ref }) => partOf && (isDeclarable(ref) || ref.kind === "partitioning"),
    );
    const afterRenames = new Map(attached.map((object) => [labelOf(refAfter(object)), object]));
    const wanted = this.declarations.filter(({ ref }) => ref.kind !== "schema");
    const found = new Map(
      wanted.map((declared) => {
        const label = labelOf(declared.ref);
        return [
          declared,
          declared.on || declared.ref.kind === "partitioning" ? afterRenames.get(label) : this.find(label),
        ];
      }),
    );
    const exact = new Set(found.values());
    const left = new Set(this.managed.filter((object) => !exact.has(object)));
    // A routine whose arguments change is still that routine, if there is no doubt which.
    const leftAt = groupBy(left, ({ ref }) => placeOf(ref));
    const newAt = groupBy(wanted, (declared) => (found.get(declared) ? undefined : placeOf(declared.ref)));
    for (const declared of wanted.filter((it) => !found.get(it) && (isRoutine(it.ref) || isView(it.ref)))) {
      const [old, other] = leftAt(placeOf(declared.ref));
      if (old && !other && newAt(placeOf(declared.ref)).length === 1 && left.delete(old)) found.set(declared, old);
    }
    return [...found, ...[...left].map((stored) => [undefined, stored] as const)].flatMap(([declared, stored]) => {
      const on = stored && tableOf(stored);
      const pair = {
        declared: declared?.isOff ? undefined : declared,
        stored,
        on,
        isSuccessor: declared && stored && !exact.has(stored),
      };
      const table = on && matching.tableOf(on);
      return pair.declared || stored ? { ...pair, to: table?.to.name, renamed: table?.renamed } : [];
    });
  }

  private get partitionings(): Declaration[] {
    return this.declarations.filter(({ ref }) => ref.kind === "partitioning");
  }
}

/** The database has the object as it is declared, comments included. An extension may keep the comment that it came with. */
export function isSettled({ declared, stored, verdict }: ObjectPair): boolean {
  if (!declared || !stored || !verdict?.isSame) return false;
  const has =
    (comments: readonly Comment[]) =>
    ({ column, text }: Comment) =>
      comments.some((it) => it.column === column && it.text === text);
  return (
    declared.comments.every(has(stored.comments)) &&
    (stored.ref.kind === "extension" || stored.comments.every(has(declared.comments)))
  );
}

/** Whether the server has to be asked. A switch is on or not there, and another name or kind is a change in any case. */
export function verdictByName({ declared, stored, on, to, isSuccessor }: Question): Verdict | undefined {
  if (isSwitch(stored.ref)) return { isSame: true };
  const moves = on && declared.on && !sameName(declared.on, to ?? on);
  return stored.sql === undefined || moves || isSuccessor ? { isSame: false } : undefined;
}
