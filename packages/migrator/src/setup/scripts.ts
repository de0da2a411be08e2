import { existsSync } from "node:fs";
import { dirname, resolve, sep } from "node:path";
import { isFile, isInside } from "@revgraph/core";
import { readJson, type Sources } from "./sources";

const FLAG = /\s(?:-d|--dataSource|--data-source)(?:=|\s+)(?:"([^"]*)"|'([^']*)'|([^\s"']+))/g;

/** The files that scripts in a package.json give to TypeORM's `-d`. Those for tests come last. */
export function scriptedDataSources(sources: Sources): string[] {
  const found = sources.manifests.flatMap((manifest) => {
    const scripts = Object.entries(readJson<{ scripts: Record<string, string> }>(manifest)?.scripts ?? {});
    const runsTypeorm = (command: string, seen: readonly string[]): boolean =>
      command.includes("typeorm") ||
      scripts.some(
        ([name, text]) =>
          command.split(/\s+/).includes(name) && !seen.includes(name) && runsTypeorm(String(text), [...seen, name]),
      );
    return scripts.flatMap(([name, text]) =>
      String(text)
        .split(/&&|;|\|/)
        .filter((command) => runsTypeorm(command, [name]))
        .flatMap((command) => [...command.matchAll(FLAG)])
        .flatMap(([, ...spellings]) => filesMeant(sources, dirname(manifest), spellings.join("")))
        .map((path) => ({ path, isForTests: /\b(test|e2e)\b/.test(`${name} ${sources.short(path)}`) })),
    );
  });
  return [...new Set(found.sort((a, b) => Number(a.isForTests) - Number(b.isForTests)).map(({ path }) => path))];
}

/** The source comes before its compiled copy, which may be stale. */
function filesMeant(sources: Sources, folder: string, given: string): string[] {
  const path = resolve(folder, given);
  const own = sources.at(path);
  const { outDir } = sources.tsconfigs.of(resolve(folder, "index.ts"))?.options ?? {};
  if (own && !(outDir && own.endsWith("js") && isInside(own, [resolve(folder, outDir)]))) return [own];
  const written = [path, `${path}.ts`, `${path}.js`].filter((it) => existsSync(it) && isFile(it));
  if (written[0]?.endsWith("ts")) return written;
  // dist/db/source.js comes from db/source.ts, in whichever folder the build starts at.
  const parts = path
    .slice(folder.length + 1)
    .replace(/\.[cm]?js$/, "")
    .split(sep);
  const tails = parts.slice(1).map((_, index) => sep + parts.slice(index + 1).join(sep));
  const inPackage = sources.paths.filter((it) => isInside(it, [folder]));
  const twins = tails.flatMap((tail) => inPackage.filter((it) => it.replace(/\.[cm]?ts$/, "").endsWith(tail)));
  return [...twins.slice(0, 1), ...written];
}
