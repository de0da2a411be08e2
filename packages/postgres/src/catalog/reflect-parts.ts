import type { Constraint, Index, ObjectName, ReferentialAction } from "@revgraph/schema-diff";
import { ident } from "../sql/quote";
import { withoutOuterParentheses } from "./parentheses";
import type { Catalog, IndexFeatures } from "./queries";

const ACTIONS: Readonly<Record<string, ReferentialAction>> = {
  r: "restrict",
  c: "cascade",
  n: "set null",
  d: "set default",
};

export type Names = (numbers: readonly number[] | null) => string[];

export function toConstraint(
  row: Catalog["constraints"][number],
  names: Names,
  nameOf: (name: { schema: string; name: string }) => ObjectName,
): Constraint {
  const columns = names(row.columns);
  const common = {
    name: row.name,
    uses: [...columns, ...names(row.alsoUses), ...names(row.features?.include ?? null)],
    inherited: row.inherited,
    definition: `ALTER TABLE ${row.tableSql} ADD CONSTRAINT ${ident(row.name)} ${row.definition}`,
    exotic: row.exotic,
    notValid: !row.valid,
  };
  const deferrable = row.deferrable ? (row.deferred ? "deferred" : "immediate") : undefined;
  if (row.references) {
    const { onDelete, onUpdate, index } = row.references;
    const references = { table: nameOf(row.references), columns: row.references.columns };
    return {
      ...common,
      kind: "foreignKey",
      columns,
      references,
      onDelete: ACTIONS[onDelete],
      onUpdate: ACTIONS[onUpdate],
      deferrable,
      match: row.matchesFull ? "full" : undefined,
      restsOn: index,
    };
  }
  if (row.type === "c") return { ...common, kind: "check", expression: withoutOuterParentheses(row.expression ?? "") };
  if (row.type !== "x")
    return {
      ...common,
      kind: row.type === "p" ? "primaryKey" : "unique",
      columns,
      deferrable,
      ...keyFeatures(row.features, names),
    };
  return {
    ...common,
    kind: "exclusion",
    expression: row.definition.replace(/^EXCLUDE | DEFERRABLE( INITIALLY DEFERRED)?$/g, ""),
    deferrable,
  };
}

export function toIndex(row: Catalog["indexes"][number], names: Names): Index {
  return {
    kind: "index",
    name: row.name,
    columns: row.columns.map((number) => names([number])[0] ?? { expression: "" }),
    unique: row.unique,
    using: row.method === "btree" ? undefined : row.method,
    where: row.where === null ? undefined : withoutOuterParentheses(row.where),
    ...keyFeatures(row.features, names),
    keyOptions: row.features ? keyOptions(row.features) : undefined,
    uses: names([...row.columns, ...(row.alsoUses ?? []), ...(row.features?.include ?? [])]),
    inherited: row.inherited,
    definition: row.definition,
    exotic: row.exotic,
    notValid: !row.valid,
  };
}

function keyFeatures(features: IndexFeatures | null, names: Names): Pick<Index, "include" | "nullsNotDistinct"> {
  return {
    include: features?.include[0] ? names(features.include) : undefined,
    nullsNotDistinct: features?.nullsNotDistinct || undefined,
  };
}

function keyOptions({ options, classes }: IndexFeatures): Index["keyOptions"] {
  return options.map((bits, index) => ({
    order: bits & 1 ? "desc" : undefined,
    nulls: bits === 2 ? "first" : bits === 1 ? "last" : undefined,
    opclass: classes[index] ?? undefined,
  }));
}
