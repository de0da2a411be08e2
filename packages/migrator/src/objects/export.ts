import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { displayPath, RevgraphError } from "@revgraph/core";
import { groupBy, isDeclarable, isSwitch, showName, type StoredObject } from "@revgraph/schema-diff";
import { isGlob, splitPattern } from "./files";

/** Those of the objects that a file can declare, and that no entity has. */
export function declarable(
  objects: readonly StoredObject[],
  isEntitys: (object: StoredObject) => boolean,
): StoredObject[] {
  const owned = new Set(
    objects.flatMap(({ ref, needs }) => (ref.kind === "owner of sequence" ? needs.map(({ id }) => id) : [])),
  );
  return objects.filter((it) => isDeclarable(it.ref) && !it.isInherited && !owned.has(it.id) && !isEntitys(it));
}

const FOLDERS: Readonly<Record<string, string>> = {
  function: "functions",
  procedure: "functions",
  table: "tables",
  view: "views",
  "materialized view": "views",
  sequence: "sequences",
  domain: "types",
  type: "types",
};

/**
 * Writes a file for each routine, view, type and sequence, and one for what is attached to each table.
 * @returns the paths
 */
export async function writeObjectFiles(
  pattern: string,
  objects: readonly StoredObject[],
  all: readonly StoredObject[],
): Promise<string[]> {
  const folder = await folderOf(pattern);
  const byId = new Map(all.map((object) => [object.id, object]));
  const pathOf = (object: StoredObject): string => {
    const { ref } = byId.get(object.partOf ?? "") ?? object;
    // Names that differ only in case, or in what a file's name cannot hold, share a file.
    const name = showName(ref)
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_.-]+|^\./gu, "_");
    const stem = join(folder, ref.kind === "extension" ? "extensions" : join(FOLDERS[ref.kind] ?? "", name));
    let path = `${stem}.sql`;
    for (let count = 2; existsSync(path); count++) path = `${stem}-${count}.sql`;
    return path;
  };
  const inFile = groupBy(objects, pathOf);
  const paths = [...new Set(objects.map(pathOf))].sort();
  mkdirSync(folder, { recursive: true });
  // Git keeps no empty folder, and the setting names this one.
  if (paths.length === 0) writeFileSync(join(folder, ".gitkeep"), "");
  const rank = ({ ref, partOf }: StoredObject): number =>
    partOf === undefined ? 0 : ref.kind === "row security" ? 1 : isSwitch(ref) ? 2 : 3;
  for (const path of paths) {
    const statements = inFile(path)
      .toSorted((a, b) => rank(a) - rank(b))
      .map(({ sql, comments }) => [sql, ...comments.map((it) => it.sql)].map((it) => `${it};\n`).join(""));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, statements.join("\n"), { flag: "wx" });
  }
  return paths;
}

async function folderOf(pattern: string): Promise<string> {
  if (!(await isGlob(pattern)) && !pattern.endsWith(".sql")) return pattern;
  const { cwd, glob } = splitPattern(pattern);
  const [base, rest] = glob.split("**");
  if (rest !== undefined && !(await isGlob(join(cwd, base ?? "")))) return join(cwd, base ?? "");
  throw new RevgraphError(
    "settings",
    `the objects are written into folders, which ${displayPath(pattern)} would not match\nName a folder first in the objects setting.`,
  );
}
