import { basename, dirname, relative, resolve } from "node:path";
import { isInside } from "@revgraph/core";
import { isEntryPoint } from "./candidates";
import { nameFrom } from "./names";
import { sourceRootOf } from "./nest";
import type { Sources } from "./sources";

const DECORATORS = ["Entity", "ViewEntity", "ChildEntity"];

export function isNamedForEntities(folder: string): boolean {
  return /^(entit(y|ies)|models?)$/i.test(basename(folder));
}

/** The files that declare an entity, whatever they are called. */
export function entityFiles(sources: Sources): string[] {
  return sources
    .mentioning(["Entity"])
    .filter((file) =>
      file.nodes.some((node) =>
        node.type === "Decorator" && node.expression.type === "CallExpression"
          ? DECORATORS.includes(nameFrom("typeorm", file, node.expression.callee) ?? "")
          : node.type === "NewExpression" && nameFrom("typeorm", file, node.callee) === "EntitySchema",
      ),
    )
    .map(({ path }) => path);
}

/**
 * Patterns, from a folder, for these files and for later ones that follow their example. Whatever a pattern matches is
 * run, so each is the widest that matches no program, no test and no entity of another connection.
 */
export async function entityPatterns(
  sources: Sources,
  folder: string,
  wanted: readonly string[],
  unwanted: readonly string[],
): Promise<string[]> {
  const { globSync, escapePath } = await import("tinyglobby");
  const from = (path: string): string => escapePath(relative(folder, path).replaceAll("\\", "/"));
  const matches = new Map<string, string[]>();
  const matching = (pattern: string): string[] => {
    const found =
      matches.get(pattern) ??
      globSync(pattern, { cwd: folder, absolute: true, ignore: ["**/*.d.ts"] }).map((it) => resolve(it));
    matches.set(pattern, found);
    return found;
  };
  const isSafe = (pattern: string): boolean =>
    matching(pattern).every((match) => {
      const path = sources.at(match);
      return path !== undefined && !unwanted.includes(path) && !isEntryPoint(sources.parse(path));
    });
  /** A folder of entities may hold their enums and base classes too, and is not that of a whole feature. */
  const isForEntities = (path: string): boolean => {
    const files = sources.paths.filter((it) => dirname(it) === path);
    return isNamedForEntities(path) || (path !== folder && files.every((it) => wanted.includes(it)));
  };

  const patterns = new Set(["**/*.entity.{ts,js}"].filter(isSafe));
  for (const path of wanted) {
    if ([...patterns].some((pattern) => matching(pattern).includes(path))) continue;
    const [, stem = "", suffix = "", kind = ""] =
      /^(.*?)(\.[^.]+|Entity|Model)?\.([cm]?)[jt]s$/.exec(basename(path)) ?? [];
    const top = from(isInside(path, [folder]) ? folder : sourceRootOf(sources, path));
    const extension = `.{${kind}ts,${kind}js}`;
    const pattern = (...parts: string[]): string => parts.filter(Boolean).join("/") + extension;
    const [parent, ending] = [dirname(path), `*${escapePath(suffix)}`];
    const wider = [
      ...(suffix ? [pattern(top, "**", ending), pattern(from(parent), "**", ending)] : []),
      ...(isForEntities(parent)
        ? [pattern(top, "**", escapePath(basename(parent)), "*"), pattern(from(parent), "*")]
        : []),
    ];
    patterns.add(
      wider.find((it) => matching(it).includes(path) && isSafe(it)) ?? pattern(from(parent), escapePath(stem + suffix)),
    );
  }
  return [...patterns];
}
