import type { EntityMetadata } from "typeorm";
import { nameKey, showName } from "../names";
import type { Enum, ObjectName } from "../schema";
import { SchemaError } from "../schema-error";
import { entityEnum } from "./entity-column";
import type { EntityContext } from "./entity-context";
import { siblingColumns } from "./sibling-columns";

export function entityEnums(
  entities: readonly EntityMetadata[],
  context: EntityContext,
): { declared: Enum[]; external: ObjectName[] } {
  const declared = new Map<string, Enum & { place: string }>();
  const external: ObjectName[] = [];
  for (const entity of entities) {
    for (const column of entity.columns) {
      const name = column.isVirtualProperty ? undefined : entityEnum(column, entity, context);
      if (!name) continue;
      if (!column.enum) {
        external.push(name);
        continue;
      }
      // Each child entity may store its own values in the one column.
      const versions = [column, ...siblingColumns(column, entity, context).map((it) => it.column)];
      const values = [...new Set(versions.flatMap((it) => it.enum?.map(String) ?? []))];
      const place = `${entity.name}.${column.propertyPath}`;
      const first = declared.get(nameKey(name)) ?? { name, values, place };
      declared.set(nameKey(name), first);
      if (JSON.stringify(first.values.toSorted()) === JSON.stringify(values.toSorted())) continue;
      throw new SchemaError(
        "data-source",
        `the enum ${showName(name)} is declared with different values\n  ${first.place}: ${first.values.join(", ")}\n  ${place}: ${values.join(", ")}\n` +
          "Give both columns the same values, or each its own enumName.",
      );
    }
  }
  return {
    declared: [...declared.values()].map(({ name, values }) => ({ name, values })),
    external: external.filter((name) => !declared.has(nameKey(name))),
  };
}
