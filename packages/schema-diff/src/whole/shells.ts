import { inOrder } from "../diff/dependency-order";
import { isView, neededBy, type StoredObject } from "../objects/object";

export const QUERY_OF_VIEW = "query of view";

/** A view that needs itself, through others or not, is made with its columns alone at first, and gets its query later. */
export function withShells(objects: readonly StoredObject[]): readonly StoredObject[] {
  const byId = new Map(objects.map((object) => [object.id, object]));
  const needs = (object: StoredObject): StoredObject[] => neededBy(object, byId);
  let hasCycle = objects.some((object) => isView(object.ref) && needs(object).includes(object));
  inOrder(objects, { needs, onCycle: () => (hasCycle = true) });
  if (!hasCycle) return objects;
  return objects.flatMap((view): StoredObject | StoredObject[] => {
    const { id, ref, home, sql, shell, comments, ownerSql, roles } = view;
    if (!isView(ref) || shell === undefined || sql === undefined) return view;
    const isFree = (need: StoredObject["needs"][number]): boolean =>
      !inOrder([byId.get(need.id) ?? []].flat(), { needs }).includes(view);
    if (view.needs.every(isFree)) return view;
    const replacing = (creation: string): string => creation.replace("CREATE", "CREATE OR REPLACE");
    const query = {
      id: `query/${id}`,
      ref: { ...ref, kind: QUERY_OF_VIEW },
      home,
      partOf: id,
      comments: [],
      roles: [],
    };
    return [
      { id, ref, home, sql: shell, needs: view.needs.filter(isFree), comments, ownerSql, roles },
      { ...query, sql: replacing(sql), drop: replacing(shell), needs: [{ id }, ...view.needs] },
    ];
  });
}
