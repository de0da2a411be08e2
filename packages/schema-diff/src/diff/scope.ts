import type { EntitySchema } from "../entities/entity-schema";
import { byName, enumOf, nameKey, sameName, sameType, showName } from "../names";
import type { Attached, Enum, ObjectName, Part, Schema, Table, View } from "../schema";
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

export function narrowToScope(current: Schema, desired: EntitySchema, options: ScopeOptions): Scope {
  const { defaultSchema, filter } = options;
  const schemas = new Set(options.schemas.filter((name) => filter({ kind: "schema", name, schema: name })));
  const unsynchronized = new Set(Object.values(desired.unsynchronized).flat().map(nameKey));
  const declared = byName([...desired.tables, ...desired.views]);
  const relations = byName([...current.tables, ...current.views]);

  function isOurs(kind: SchemaObject["kind"], { schema = defaultSchema, name }: ObjectName, table?: string): boolean {
    return schemas.has(schema) && filter({ kind, name, schema, table });
  }
  const isOurRelation = (kind: "table" | "view", name: ObjectName): boolean =>
    isOurs(kind, name) &&
    !unsynchronized.has(nameKey(name)) &&
    (declared.has(nameKey(name)) || !options.isBookkeeping(name));
  const isRenamed = (name: ObjectName): boolean =>
    options.renames?.some((flag) =>
      [showName(name), `${name.schema ?? defaultSchema}.${name.name}`].some((it) => flag.startsWith(`${it}=`)),
    ) ?? false;
  const isOurTable = ({ name, form }: Table): boolean =>
    isOurRelation("table", name) && (!form || declared.has(nameKey(name)) || isRenamed(name));
  const isOurView = ({ name }: View): boolean => isOurRelation("view", name);

  function narrow<T extends Table | View>(relation: T): T {
    const { name } = relation;
    const columns = relation.columns?.filter((column) => isOurs("column", { ...name, name: column.name }, name.name));
    const hidden = relation.columns?.filter((column) => !columns?.includes(column)).map((column) => column.name) ?? [];
    const isOurPart = (part: Part): boolean => {
      const partName = { ...name, name: part.name ?? "" };
      const involved = part.uses ?? ("columns" in part ? part.columns : []);
      return (
        isOurs(part.kind === "index" ? "index" : "constraint", partName, name.name) &&
        !unsynchronized.has(nameKey(partName)) &&
        !hidden.some((column) => involved.includes(column))
      );
    };
    const constraints = "constraints" in relation ? relation.constraints : [];
    const left = [...constraints, ...relation.indexes].filter((part) => !isOurPart(part));
    if (left.length === 0 && hidden.length === 0) return relation;
    return {
      ...relation,
      columns,
      ...("constraints" in relation && {
        constraints: constraints.filter(isOurPart),
        looseKeys: [...(relation.looseKeys ?? []), ...left.filter((it) => it.kind === "foreignKey")],
        ignoredColumns: relation.columns.filter((column) => hidden.includes(column.name)),
      }),
      indexes: relation.indexes.filter(isOurPart),
      attached: [...(relation.attached ?? []), ...left.filter(({ inherited }) => !inherited).map(asAttached)],
    };
  }

  // Once it is there, the cache's table is TypeORM's.
  const { cacheTable } = desired;
  const lacksCache =
    cacheTable &&
    isOurs("table", cacheTable.name) &&
    !declared.has(nameKey(cacheTable.name)) &&
    !current.tables.some(({ name }) => sameName(name, cacheTable.name));
  const ours = {
    current: current.tables.filter(isOurTable).map(narrow),
    desired: [...desired.tables.filter(isOurTable).map(narrow), ...(lacksCache ? [cacheTable] : [])],
  };
  const others = {
    tables: current.tables.filter((it) => !isOurTable(it)),
    views: current.views.filter((it) => !isOurView(it)),
  };
  // A view that only passes a table's column on follows that column.
  const withOwnColumns = (view: View): View => {
    const read = view.reads?.flatMap(
      ({ relation, column }) => relations.get(nameKey(relation))?.columns?.find(({ name }) => name === column) ?? [],
    );
    return { ...view, columns: view.columns?.filter(({ type }) => !read?.some((it) => sameType(it.type, type))) };
  };
  const wanted = enumUses(ours.desired);
  const [allUses, ourUses] = [
    enumUses([...current.tables, ...others.views.map(withOwnColumns)]),
    enumUses(ours.current),
  ];
  const isOurEnum = ({ name }: Enum): boolean => isOurs("enum", name) && !unsynchronized.has(nameKey(name));
  const markShared = (type: Enum): Enum => ({
    ...type,
    usedElsewhere: type.usedElsewhere || allUses.get(nameKey(type.name)) !== ourUses.get(nameKey(type.name)),
  });
  const desiredViews = desired.views.filter(isOurView).map(narrow);
  const desiredEnums = desired.enums.filter((type) => isOurEnum(type) && wanted.has(nameKey(type.name)));
  const occupied = new Set([...ours.desired, ...desiredViews, ...desiredEnums].map(({ name }) => name.schema));
  return {
    defaultSchema,
    others,
    current: {
      ...current,
      tables: ours.current,
      views: current.views.filter(isOurView).map(narrow),
      enums: current.enums.filter(isOurEnum).map(markShared),
    },
    desired: {
      schemas: desired.schemas.filter((name) => occupied.has(name)),
      extensions: desired.extensions.filter((name) => filter({ kind: "extension", name, schema: defaultSchema })),
      enums: desiredEnums,
      tables: ours.desired,
      views: desiredViews,
    },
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
function enumUses(relations: readonly (Table | View)[]): Map<string, number> {
  const uses = new Map<string, number>();
  for (const { type, inherited } of relations.flatMap(({ columns }) => columns ?? [])) {
    const name = inherited ? undefined : enumOf(type);
    if (name) uses.set(nameKey(name), (uses.get(nameKey(name)) ?? 0) + 1);
  }
  return uses;
}
