import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { ancestors, displayPath, isFile, readText, RevgraphError } from "@revgraph/core";
import type { ModuleLoader } from "@revgraph/loader";
import { readSettings, type ResolvedSettings } from "./settings";

const NAMES = ["ts", "mts", "cts", "js", "mjs", "cjs", "json"].map((extension) => `revgraph.config.${extension}`);

/** The nearest one, from a folder upward. */
export function findSettingsFile(from: string): string | undefined {
  return ancestors(from)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find((path) => existsSync(path));
}

export async function loadSettingsFile(path: string, loader: ModuleLoader): Promise<Partial<ResolvedSettings>> {
  if (!isFile(path)) {
    throw new RevgraphError(
      "settings",
      `there is no settings file ${displayPath(path)}\nCorrect the path, or make one with \`revgraph init\`.`,
    );
  }
  const exported = await loader.load(path, "settings");
  const settings: unknown = await (exported && "default" in Object(exported) ? exported.default : exported);
  if (
    typeof settings !== "object" ||
    settings === null ||
    Array.isArray(settings) ||
    readText(path, "settings").trim() === ""
  ) {
    throw new RevgraphError(
      "settings",
      `${displayPath(path)} does not export settings\nWrite: export default { dataSource: "src/data-source.ts" };`,
    );
  }
  return readSettings(settings, dirname(path), displayPath(path));
}
