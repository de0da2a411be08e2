import type { EntitySchema } from "../entities/entity-schema";
import { byName, enumOf, nameKey, sameName, sameType, showName } from "../names";
import type { Attached, Column, Enum, ObjectName, Part, Schema, Table, View } from "../schema";
import type { ObjectFilter, SchemaObject } from "./object-filter";

/** The two schemas, less everything that is not ours to change. */
export interface Scope {
  readonly current: Schema;
  readonly desired: Schema;
  /** The tables and views of the database that were left out. */
  readonly others: { readonly tables: readonly Table[]; readonly views: readonly View[] };
  readonly defaultSchema: string;
}

export interface ScopeOptions {
  readonly defaultSchema: string;
  /** The schemas that are compared. */
  readonly schemas: readonly string[];
  readonly filter: ObjectFilter;
  isBookkeeping(table: ObjectName): boolean;
  /** The values of `--rename`. A partitioned table is compared under its old name only if one of them gives that. */
  readonly renames?: readonly string[];
}

/** Something of either schema that can be left out. */
export type Member = Table | View | Enum | Column | Part;

export function narrowToScope(current: Schema, desired: EntitySchema, options: ScopeOptions): Scope {
  const { defaultSchema, filter } = options;
  const schemas = new Set(options.schemas.filter((name) => filter({ kind: "schema", name, schema: name })));
  const unsynchronized = new Set(Object.values(desired.unsynchronized).flat().map(nameKey));
  const declared = byName([...desired.tables, ...desired.views]);

  function isOurs(kind: SchemaObject["kind"], name: ObjectName, table?: string): boolean {
    const { schema = defaultSchema } = name;
    return (
      schemas.has(schema) &&
      filter({ kind, name: name.name, schema, table }) &&
      (kind === "column" || !unsynchronized.has(nameKey(name)))
    );
  }
  const isOurRelation = (kind: "table" | "view", name: ObjectName): boolean =>
    isOurs(kind, name) && (declared.has(nameKey(name)) || !options.isBookkeeping(name));
  const isRenamed = (name: ObjectName): boolean =>
    options.renames?.some((flag) =>
      [showName(name), `${name.schema ?? defaultSchema}.${name.name}`].some((it) => flag.startsWith(`${it}=`)),
    ) ?? false;
  const isOurTable = ({ name, form }: Table): boolean =>
    isOurRelation("table", name) && (!form || declared.has(nameKey(name)) || isRenamed(name));

  function notOurs(relation: Table | View): Member[] {
    const { name, columns = [] } = relation;
    if (!("constraints" in relation ? isOurTable(relation) : isOurRelation("view", name))) return [relation];
    const hidden = columns.filter((column) => !isOurs("column", { ...name, name: column.name }, name.name));
    const isOurPart = (part: Part): boolean => {
      const involved = part.uses ?? ("columns" in part ? part.columns : []);
      return (
        isOurs(part.kind === "index" ? "index" : "constraint", { ...name, name: part.name ?? "" }, name.name) &&
        !hidden.some((column) => involved.includes(column.name))
      );
    };
    return [...hidden, ...partsOf(relation).filter((part) => !isOurPart(part))];
  }

  // Once it is there, the cache's table is TypeORM's.
  const { cacheTable } = desired;
  const lacksCache =
    cacheTable &&
    isOurs("table", cacheTable.name) &&
    !declared.has(nameKey(cacheTable.name)) &&
    !current.tables.some(({ name }) => sameName(name, cacheTable.name));
  const left = [current, desired].flatMap(({ tables, views, enums }) => [
    ...[...tables, ...views].flatMap(notOurs),
    ...enums.filter(({ name }) => !isOurs("enum", name)),
  ]);
  const whole = {
    ...desired,
    extensions: desired.extensions.filter((name) => filter({ kind: "extension", name, schema: defaultSchema })),
    tables: [...desired.tables, ...(lacksCache ? [cacheTable] : [])],
  };
  return leaveOut({ current, desired: whole, others: { tables: [], views: [] }, defaultSchema }, new Set(left));
}

/** The scope less some of its members. What the database has of those stays, as it is and as far as the rest allows. */
export function leaveOut({ current, desired, others, defaultSchema }: Scope, left: ReadonlySet<Member>): Scope {
  const isOurs = (member: Member): boolean => !left.has(member);
  const ours = <T extends Table | View>(relations: readonly T[]): T[] =>
    relations.filter(isOurs).map((relation) => narrow(relation, left));
  const [currentTables, tables, views] = [ours(current.tables), ours(desired.tables), ours(desired.views)];
  const otherViews = current.views.filter((view) => left.has(view));

  // A view that only passes a table's column on follows that column.
  const relations = byName([...current.tables, ...current.views]);
  const withOwnColumns = (view: View): View => {
    const read = view.reads?.flatMap(
      ({ relation, column }) => relations.get(nameKey(relation))?.columns?.find(({ name }) => name === column) ?? [],
    );
    return { ...view, columns: view.columns?.filter(({ type }) => !read?.some((it) => sameType(it.type, type))) };
  };
  const [allUses, ourUses] = [
    enumUses([...current.tables, ...otherViews.map(withOwnColumns)]),
    enumUses(currentTables),
  ];
  const markShared = (type: Enum): Enum => ({
    ...type,
    usedElsewhere: type.usedElsewhere || allUses.get(nameKey(type.name)) !== ourUses.get(nameKey(type.name)),
  });
  const wanted = enumUses(tables);
  const enums = desired.enums.filter((type) => isOurs(type) && wanted.has(nameKey(type.name)));
  const occupied = new Set([...tables, ...views, ...enums].map(({ name }) => name.schema));
  return {
    defaultSchema,
    others: {
      tables: [...others.tables, ...current.tables.filter((table) => left.has(table))],
      views: [...others.views, ...otherViews],
    },
    current: {
      ...current,
      tables: currentTables,
      views: ours(current.views),
      enums: current.enums.filter(isOurs).map(markShared),
    },
    desired: {
      schemas: desired.schemas.filter((name) => occupied.has(name)),
      extensions: desired.extensions,
      enums,
      tables,
      views,
    },
  };
}

function partsOf(relation: Table | View): Part[] {
  return [...("constraints" in relation ? relation.constraints : []), ...relation.indexes];
}

function narrow<T extends Table | View>(relation: T, left: ReadonlySet<Member>): T {
  const hidden = relation.columns?.filter((column) => left.has(column)) ?? [];
  const isOurPart = (part: Part): boolean => !left.has(part);
  const parts = partsOf(relation).filter((part) => !isOurPart(part));
  if (parts.length === 0 && hidden.length === 0) return relation;
  return {
    ...relation,
    columns: relation.columns?.filter((column) => !left.has(column)),
    ...("constraints" in relation && {
      constraints: relation.constraints.filter(isOurPart),
      looseKeys: [...(relation.looseKeys ?? []), ...parts.filter((it) => it.kind === "foreignKey")],
      ignoredColumns: [...(relation.ignoredColumns ?? []), ...hidden],
    }),
    indexes: relation.indexes.filter(isOurPart),
    attached: [...(relation.attached ?? []), ...parts.filter(({ inherited }) => !inherited).map(asAttached)],
  };
}

export function asAttached({ kind, name = "", uses = [], definition = "" }: Part): Attached {
  return {
    kind: kind === "index" ? kind : kind === "foreignKey" ? "foreign key" : "constraint",
    name,
    columns: uses,
    definition,
  };
}

/** How many columns have each enum as their type. An inherited one follows its parent. */
export function enumUses(relations: readonly (Table | View)[]): Map<string, number> {
  const uses = new Map<string, number>();
  for (const { type, inherited } of relations.flatMap(({ columns }) => columns ?? [])) {
    const name = inherited ? undefined : enumOf(type);
    if (name) uses.set(nameKey(name), (uses.get(nameKey(name)) ?? 0) + 1);
  }
  return uses;
}
