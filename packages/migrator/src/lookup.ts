/** The properties of an entity that hold values, each of which a row may leave out. */
type LookupRow<Entity> = { readonly [Key in keyof Entity]?: Entity[Key] };

/** An entity's class, or its EntitySchema. */
type EntityOf<Entity> = (abstract new (...args: never[]) => Entity) | { readonly options: { readonly name: string } };

export interface LookupOptions {
  /** Leave alone the rows of the table that are not declared here. By default they are deleted. */
  readonly keepUndeclared?: boolean;
  /** The properties by which a row is recognized. By default, the primary key. */
  readonly key?: readonly string[];
}

/**
 * Declares the rows of a lookup table, and gives them back as a typed constant. Autogenerate and `check` compare them
 * with the table.
 *
 * ```ts
 * export const Statuses = defineLookup(Status, { married: { id: 1, name: "married" } });
 * Statuses.married.id; // 1
 * ```
 */
export function defineLookup<Entity, const Rows extends Record<string, LookupRow<Entity>>>(
  entity: EntityOf<Entity>,
  rows: Rows,
  options: LookupOptions = {},
): Readonly<Rows> {
  const copies = Object.fromEntries(Object.entries(rows).map(([name, row]) => [name, Object.freeze({ ...row })]));
  // A registered symbol, since the application and the command may each have their own copy of this module.
  return Object.freeze(
    Object.defineProperty(copies, Symbol.for("revgraph.lookup"), { value: { entity, options } }),
  ) as Rows;
}
