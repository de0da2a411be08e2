import { showName, storedName } from "../names";
import type { ObjectName } from "../schema";
import { SchemaError } from "../schema-error";
import { matchSchemas, type Rename } from "./match";
import type { Scope } from "./scope";

/** Reads `old=new` flags. Names may hold dots and equals signs, so each flag is tried against what exists. */
export function parseRenames(flags: readonly string[], scope: Scope): Rename[] {
  const spellings = (name: ObjectName): string[] => [
    showName(name),
    `${name.schema ?? scope.defaultSchema}.${name.name}`,
  ];
  const renames: Rename[] = [];

  function asTable(left: string, right: string): Rename | undefined {
    const isCalled = (name: ObjectName, text: string): boolean =>
      spellings(name).includes(text) || name.name === storedName(text);
    const find = (tables: Scope["current"]["tables"], text: string): ObjectName | undefined =>
      (tables.find(({ name }) => spellings(name).includes(text)) ?? tables.find(({ name }) => isCalled(name, text)))
        ?.name;
    const [from, to] = [find(scope.current.tables, left), find(scope.desired.tables, right)];
    return from && to && showName(from) !== showName(to) ? { kind: "table", from, to } : undefined;
  }

  function memberReader(kind: "column" | "value"): (left: string, right: string) => Rename | undefined {
    const { tables, enums } = matchSchemas(scope, renames);
    const members = (it: (typeof tables | typeof enums)[number]["from"]): readonly string[] =>
      "values" in it ? it.values : it.columns.map(({ name }) => name);
    return (left, right) => {
      for (const pair of kind === "column" ? tables : enums) {
        const prefixes = [pair.from.name, pair.to.name]
          .flatMap((name) => [...spellings(name), name.name])
          .map((it) => `${it}.`);
        const find = (side: typeof pair.from, text: string, allowed: string[]): string | undefined =>
          allowed
            .filter((prefix) => text.startsWith(prefix))
            .map((prefix) => storedName(text.slice(prefix.length)))
            .find((name) => members(side).includes(name));
        const [from, to] = [find(pair.from, left, prefixes), find(pair.to, right, [...prefixes, ""])];
        if (from !== undefined && to !== undefined && from !== to) return { kind, of: pair.from.name, from, to };
      }
      return undefined;
    };
  }

  let unread = [...new Set(flags)];
  // Tables first: their renames decide which columns belong together, and those decide it for the enums.
  for (const kind of ["table", "column", "value"] as const) {
    if (unread.length === 0) break;
    const read = kind === "table" ? asTable : memberReader(kind);
    unread = unread.filter((flag) => {
      const rename = [...flag.matchAll(/=/g)]
        .map(({ index }) => read(flag.slice(0, index), flag.slice(index + 1)))
        .find(Boolean);
      if (!rename) return true;
      if (renames.some((other) => overlap(other, rename))) {
        throw new SchemaError(
          "rename",
          `--rename ${flag} contradicts another --rename\nGive each old name one new name.`,
        );
      }
      renames.push(rename);
      return false;
    });
  }
  if (unread.length > 0) {
    throw new SchemaError(
      "rename",
      `--rename ${unread[0]} matches nothing\n` +
        "The old name has to be in the database and the new one in the entities. Write old_table=new_table, " +
        "table.old_column=table.new_column or enum.old_value=enum.new_value.",
    );
  }
  return renames;
}

function overlap(a: Rename, b: Rename): boolean {
  const side = (rename: Rename, end: "from" | "to"): string =>
    JSON.stringify([rename.kind, "of" in rename && rename.of, rename[end]]);
  return side(a, "from") === side(b, "from") || side(a, "to") === side(b, "to");
}
