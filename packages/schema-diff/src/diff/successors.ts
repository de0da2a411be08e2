import { showKey } from "../changes/index-change";
import type { Index, Part } from "../schema";
import { namesIn } from "../sql/expression";
import { readsChangingColumn } from "./column-comparison";
import type { TablePair } from "./match";

const FAMILIES = {
  primaryKey: "indexed",
  unique: "indexed",
  index: "indexed",
  check: "check",
  exclusion: "exclusion",
  foreignKey: "foreignKey",
};

/** Which of the new parts is a stored one made again: the one of its name, or else one on much the same columns. */
export function successorOf(pair: TablePair, stored: Part, added: readonly Part[]): Part | undefined {
  const old = ("columns" in stored ? stored.columns.map(showKey) : (stored.uses ?? [])).map(
    (name) => pair.renamed.get(name) ?? name,
  );
  const columnsOf = (part: Part): string[] =>
    "columns" in part
      ? part.columns.map(showKey)
      : pair.to.columns.map(({ name }) => name).filter((name) => namesIn(part.expression).has(name));
  const keeps = (part: Part): boolean => old.every((name) => columnsOf(part).includes(name));
  const addsNone = (part: Part): boolean => columnsOf(part).every((name) => old.includes(name));
  const family = added.filter(({ kind }) => FAMILIES[kind] === FAMILIES[stored.kind]);
  const sameKind = family.filter(({ kind }) => kind === stored.kind);
  return (
    family.find(({ name }) => name === stored.name) ??
    sameKind.find((part) => part.kind === "primaryKey" || (keeps(part) && addsNone(part))) ??
    family.find((part) => keeps(part) && addsNone(part)) ??
    sameKind.find((part) => keeps(part) || addsNone(part))
  );
}

/** The entity's part with what the stored one has beyond an entity's words, and those features that it cannot take. */
export function withFeatures(pair: TablePair, stored: Part, declared: Part): { part: Part; lost: string[] } {
  if (stored.kind === "foreignKey") return { part: { ...declared, match: stored.match } as Part, lost: [] };
  if ("expression" in stored || "expression" in declared || declared.kind === "foreignKey")
    return { part: declared, lost: [] };
  const lost: string[] = [];
  const newName = (name: string): string => pair.renamed.get(name) ?? name;
  const isUnique = declared.kind === "unique" || (declared.kind === "index" && declared.unique);
  const methodOf = (part: Part): string | undefined => (part.kind === "index" ? part.using : undefined);
  const sameMethod = methodOf(stored) === methodOf(declared);
  const include = stored.include
    ?.filter((name) => !pair.dropped.some((it) => it.name === name))
    .map(newName)
    .filter((name) => !declared.columns.includes(name));
  if (include?.[0] && !sameMethod) lost.push("INCLUDE");
  const features = {
    include: include?.[0] && sameMethod ? include : undefined,
    nullsNotDistinct: (isUnique && stored.nullsNotDistinct) || undefined,
  };

  const options = new Map<string, NonNullable<Index["keyOptions"]>[number]>();
  if (stored.kind === "index") {
    stored.keyOptions?.forEach(({ order, nulls, opclass }, place) => {
      const name = stored.columns[place];
      if (typeof name !== "string" || !declared.columns.includes(newName(name))) return;
      const fits = declared.kind === "index" && sameMethod;
      // An operator class is for one type.
      const keepsClass = fits && !readsChangingColumn(pair, [name]);
      if (opclass && !keepsClass) lost.push(`the operator class ${opclass}`);
      if ((order ?? nulls) && !fits) lost.push(`the order of ${name}`);
      if (fits && (order ?? nulls ?? (keepsClass && opclass)))
        options.set(newName(name), { order, nulls, opclass: keepsClass ? opclass : undefined });
    });
  }
  if (declared.kind !== "index") return { part: { ...declared, ...features }, lost };
  const columns = declared.columns.map((key) =>
    typeof key === "string" && options.has(key) ? { column: key, ...options.get(key) } : key,
  );
  return { part: { ...declared, ...features, columns }, lost };
}
