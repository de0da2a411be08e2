import { existsSync } from "node:fs";
import { join } from "node:path";
import { displayPath } from "@revgraph/core";
import { isDeclarable, labelOf } from "@revgraph/schema-diff";
import { backend } from "../backend";
import type { Context } from "../context";
import { addSetting } from "../project/add-setting";
import { declarable, writeObjectFiles } from "./export";
import { objectFiles } from "./files";
import type { Inventory } from "./inventory";

export interface Declaring {
  /** The database's objects that the files will declare. */
  readonly labels: readonly string[];
  /** Writes the files that are missing, and gives their paths. */
  write(): Promise<string[]>;
  /** Makes the folder a setting, and says what was done. */
  finish(): void;
}

/**
 * Prepares to write a database's objects out as `objects` files.
 * @param how to `offer` is to write them unasked only if the setting names a folder that has none yet
 */
export async function declareExisting(
  context: Context,
  inventory: Inventory,
  how: "offer" | "always",
): Promise<Declaring> {
  const { project } = context;
  const { whole, selection } = inventory;
  const patterns = project.settings.objects;
  const [pattern = join(project.root, "objects")] = patterns;
  // The first may be a folder that is yet to be made.
  const files = await objectFiles(patterns).catch((error: unknown) => {
    if (existsSync(pattern) || patterns.length > 1) throw error;
    return [];
  });
  const declarations = await backend.readDeclarations(files, whole.defaultSchema);
  const declared = new Set(declarations.map(({ ref }) => labelOf(ref)));
  const missing = declarable(selection.objects, (it) => inventory.isEntitys(it) || declared.has(labelOf(it.ref)));
  const isWanted =
    how === "always" ||
    (patterns.length > 0 && files.length === 0) ||
    (missing.length > 0 &&
      (await context.listeners.questioner?.declaresObjects?.({ count: missing.length, folder: pattern })) === true);
  const written = isWanted ? missing : [];
  const existing = selection.objects.filter(({ ref }) => isDeclarable(ref) && declared.has(labelOf(ref)));
  return {
    labels: [...existing, ...written].map(({ ref }) => labelOf(ref)).sort(),
    write: async () => (isWanted ? writeObjectFiles(pattern, written, whole.objects) : []),
    finish() {
      if (!isWanted && missing.length > 0)
        context.note(
          `To keep the functions, triggers, views and the like as .sql files (${missing.length} in all), run \`revgraph import objects\`.`,
        );
      if (!isWanted || (written.length === 0 && patterns.length === 0) || project.storedSettings.objects) return;
      if (addSetting(project, "objects", pattern))
        context.note(`Added objects to ${displayPath(project.settingsFile as string)}.`);
      else if (project.settingsFile !== undefined || patterns.length === 0)
        context.warn(`Add to the settings: objects: ${JSON.stringify(displayPath(pattern))}`);
    },
  };
}
