import { existsSync } from "node:fs";
import { dirname, resolve, sep } from "node:path";
import { isFile, isInside } from "@revgraph/core";
import { readJson, type Sources } from "./sources";

const FLAG = /\s(?:-d|--dataSource|--data-source)(?:=|\s+)(?:"([^"]*)"|'([^']*)'|([^\s"']+))/g;

/** Whether the name of a file or a script says that it is for tests or seeds. */
export function isForSideJob(name: string): boolean {
  return /(?<![a-z])(tests?|e2e|seed\w*|fixtures?)(?![a-z])/i.test(name);
}

/** The files that scripts in a package.json give to TypeORM's `-d`. Those for tests and seeds come last. */
export function scriptedDataSources(sources: Sources): { path: string; command: string }[] {
  const found = sources.manifests.flatMap((manifest) => {
    const scripts = Object.entries(readJson<{ scripts: Record<string, string> }>(manifest)?.scripts ?? {});
    /** The command, followed by the scripts that it calls. */
    const spelledOut = (command: string, seen: readonly string[]): string =>
      scripts
        .filter(([name]) => command.split(/\s+/).includes(name) && !seen.includes(name))
        .reduce((all, [name, text]) => `${all} -> ${spelledOut(String(text), [...seen, name])}`, command.trim());
    return scripts.flatMap(([name, text]) =>
      String(text)
        .split(/&&|;|\|/)
        .map((own) => ({ own, command: spelledOut(own, [name]) }))
        .filter(({ command }) => command.includes("typeorm"))
        .flatMap(({ own, command }) =>
          [...own.matchAll(FLAG)]
            .flatMap(([, ...spellings]) => filesMeant(sources, dirname(manifest), spellings.join("")))
            .map((path) => ({ path, command, isAside: isForSideJob(`${name} ${sources.short(path)}`) })),
        ),
    );
  });
  return found
    .sort((a, b) => Number(a.isAside) - Number(b.isAside))
    .filter(({ path }, index, all) => all.findIndex((it) => it.path === path) === index);
}

/** Whether a script gives TypeORM an environment that revgraph would not have by itself. */
export function setsEnvironment(command: string): boolean {
  return /\b(env-cmd +-|dotenvx? +(run +)?-|dotenv_config_path)|--env-file|(^|\s)(?!TS_NODE_|NODE_OPTIONS)[A-Z_]+=/.test(
    command,
  );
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
