import type { Context } from "../context";
import { declareExisting } from "../objects/declare-existing";
import { Inventory } from "../objects/inventory";
import { recordedObjects } from "../objects/recorded";
import { requireUpToDate } from "../run/standing";
import { draftRevision, writeRevision } from "./new-revision";
import { parentOf } from "./revision";

export interface ImportObjectsResult {
  readonly objectFiles: readonly string[];
  /** The revision that records them as declared. Both null if the history says so already. */
  readonly revision: string | null;
  readonly path: string | null;
}

/** Writes the database's objects that nothing declares yet as `objects` files. */
export async function importObjects(context: Context): Promise<ImportObjectsResult> {
  const { project } = context;
  const graph = project.readGraph();
  const draft = draftRevision(project, graph, { message: "declare objects" }, { parents: parentOf(graph, {}) });
  const inventory = await Inventory.take(context, graph, async () =>
    requireUpToDate(graph, await context.state(), "import objects", ""),
  );
  const declaring = await declareExisting(context, inventory, "always");
  const recorded = recordedObjects(graph);
  const declaredObjects = declaring.labels.filter((label) => !recorded.has(label));
  const objectFiles = await declaring.write();
  declaring.finish();
  if (declaredObjects.length === 0) return { objectFiles, revision: null, path: null };
  await writeRevision({ ...draft, declaredObjects }, { upgrade: [], downgrade: [] });
  return { objectFiles, revision: draft.id, path: draft.path };
}
