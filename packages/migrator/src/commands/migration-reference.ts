import { basename, dirname, relative } from "node:path";
import { displayPath, isInside, RevgraphError } from "@revgraph/core";
import { isEsModule, type LoadedModule } from "@revgraph/loader";
import { printValue } from "@revgraph/schema-diff";
import type { Project } from "../project/project";

/** The code that gives a revision its migration's class, as `Migration`. */
export async function migrationReference(
  project: Project,
  Class: { readonly name: string },
  from: string,
): Promise<{ imports: string[]; preamble?: string }> {
  const { modules, packages } = project.application.loader;
  const own = [...modules.values()];
  // The file that declares the class is not one that only passes it on.
  const gives = (exports: unknown): boolean => [exports, ...Object.values(exports ?? {})].flat().includes(Class);
  const isOrigin = ({ children }: LoadedModule): boolean => ![...children].some(({ exports }) => gives(exports));
  const sources = [
    ...[...packages].map(([specifier, exports]) => ({ path: undefined, specifier, exports })),
    ...[...own.filter(isOrigin), ...own].map(({ path, exports }) => ({ path, specifier: undefined, exports })),
  ];
  for (const { path, specifier, exports } of sources) {
    const entries: [string, unknown][] = exports === Class ? [["default", Class]] : Object.entries(exports ?? {});
    const [key, value] =
      entries.find(([, it]) => it === Class) ?? entries.find(([, it]) => Array.isArray(it) && it.includes(Class)) ?? [];
    if (key === undefined) continue;
    const origin = printValue(specifier ?? relativeImport(from, await sourceOf(project, path as string)));
    const binding = (local: string): string =>
      key === "default" ? local : key === local ? `{ ${key} }` : `{ ${key} as ${local} }`;
    if (value === Class) return { imports: [`import ${binding("Migration")} from ${origin};`] };
    return {
      imports: [`import ${binding("migrations")} from ${origin};`],
      preamble: `const Migration = migrations.find(({ name }) => name === ${printValue(Class.name)})!;`,
    };
  }
  throw new RevgraphError(
    "data-source",
    `no file exports the migration ${Class.name}, so a revision cannot call it\nExport its class from ${displayPath(own[0]?.path ?? project.root)}.`,
  );
}

/** Where the pattern names compiled files, the revision still imports the source, which is what git has. */
async function sourceOf({ root }: Project, path: string): Promise<string> {
  if (!/\.[cm]?js$/.test(path) || !isInside(path, [root])) return path;
  const { globSync, escapePath } = await import("tinyglobby");
  const twins = globSync(`**/${escapePath(basename(path).replace(/js$/, "ts"))}`, {
    cwd: root,
    absolute: true,
    ignore: ["**/node_modules/**"],
  });
  return twins.length === 1 ? (twins[0] as string) : path;
}

function relativeImport(from: string, file: string): string {
  const path = relative(dirname(from), file)
    .replaceAll("\\", "/")
    .replace(/\.([cm]?)ts$/, ".$1js");
  return (
    (path.startsWith("../") ? "" : "./") +
    (isEsModule(from) || !file.endsWith(".ts") ? path : path.slice(0, -".js".length))
  );
}
