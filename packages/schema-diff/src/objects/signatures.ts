import { groupBy } from "../group";
import { quotePath, sameType } from "../names";
import type { ObjectName, Schema } from "../schema";
import { withoutModifiers } from "../sql/column-type";
import { isName, isSymbol, tokenize } from "../sql/tokens";
import { isRoutine, labelOf, type Declaration, type StoredObject } from "./object";
import { asUse } from "./uses";

/** Of an argument's type such as `players.id%TYPE`. */
export function borrowedColumn(type: string): { table: ObjectName; column: string } | undefined {
  const tokens = tokenize(type);
  if (!isSymbol(tokens.at(-2), "%")) return undefined;
  const [column = "", name = "", schema] = tokens
    .slice(0, -2)
    .filter(isName)
    .map(({ value }) => value)
    .reverse();
  return { table: { schema, name }, column };
}

/** The server keeps the type that `%TYPE` stands for, so that is what a routine is known by. */
export function withColumnTypes(declarations: readonly Declaration[], current: Schema, desired: Schema): Declaration[] {
  function resolved(sql: string): string {
    const { table, column } = borrowedColumn(sql) ?? {};
    if (!table) return sql;
    const [stored, wanted = stored] = [[...current.tables, ...current.views], desired.tables].map((relations) =>
      relations.find(({ name }) => name.name === table.name)?.columns?.find(({ name }) => name === column),
    );
    if (!wanted) return sql;
    const { type } = wanted;
    if (stored?.domain && sameType(stored.type, type)) return stored.domain.type;
    return typeof type === "string" ? withoutModifiers(type) : quotePath(type.enum) + (type.array ? "[]" : "");
  }
  return declarations.map((it) => (it.ref.args ? { ...it, ref: { ...it.ref, args: it.ref.args.map(resolved) } } : it));
}

/** A type's name without its schema, if that is this one or none is given. */
export function unqualified(type: string, schema?: string): string {
  const [first, dot, name] = tokenize(type);
  return isSymbol(dot, ".") && (schema ?? first?.value) === first?.value && !borrowedColumn(type)
    ? type.slice(name?.start)
    : type;
}

/**
 * Gives a function that finds the stored object of a label. A file may leave out the schema of an argument's type that is
 * on the search path, as an extension's often is, unless the default schema has a type of that name too.
 */
export function byAnyLabel(
  stored: readonly StoredObject[],
  declared: readonly Declaration[],
): (label: string) => StoredObject | undefined {
  const exact = new Map(stored.map((object) => [labelOf(object.ref), object]));
  const isOwnType = ({ ref }: StoredObject | Declaration): boolean =>
    ref.schema === undefined && (ref.kind === "range type" || asUse(ref)?.isRoutine === false);
  const own = new Set([...stored, ...declared].filter(isOwnType).map(({ ref }) => ref.name));
  const spellingsOf = (type: string): string[] =>
    unqualified(type) === type || own.has(tokenize(unqualified(type))[0]?.value ?? "")
      ? [type]
      : [type, unqualified(type)];
  const loose = groupBy(
    stored.filter(({ ref }) => isRoutine(ref)),
    ({ ref }) =>
      // Each type is spelt in one way throughout a signature.
      [...new Set(ref.args)]
        .reduce(
          (lists, type) =>
            lists.flatMap((list) => spellingsOf(type).map((to) => list.map((it) => (it === type ? to : it)))),
          [ref.args ?? []],
        )
        .map((args) => labelOf({ ...ref, args })),
  );
  return (label) => exact.get(label) ?? (loose(label).length === 1 ? loose(label)[0] : undefined);
}
