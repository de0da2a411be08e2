import { rebuildsView } from "../hazard";
import type { ObjectName, View } from "../schema";
import { nameValue, sqlText } from "../typescript";
import { previous, type Rules } from "./rules";

/** `temporarily` pairs a drop with the create that follows it, which brings back the view's grants and dependents. */
export type ViewChange =
  | { readonly kind: "createView"; readonly view: View; readonly temporarily?: boolean }
  | {
      readonly kind: "dropView";
      readonly view: ObjectName;
      readonly materialized?: boolean;
      readonly temporarily?: boolean;
      readonly was?: View;
    }
  | {
      readonly kind: "refreshView";
      readonly view: ObjectName;
      readonly concurrently?: boolean;
      readonly ifPossible?: boolean;
    };

export const viewRules: Rules<ViewChange> = {
  createView: {
    call: ({ view }) => [
      "createView",
      nameValue(view.name),
      sqlText(view.query),
      { materialized: view.materialized || undefined },
    ],
    invert: ({ view, temporarily }) => [
      { kind: "dropView", view: view.name, materialized: view.materialized, temporarily, was: view },
    ],
    hazards: ({ view, temporarily }) => (view.materialized && temporarily ? [rebuildsView(view.name)] : []),
  },
  dropView: {
    call: ({ view, materialized, temporarily }) => [
      "dropView",
      nameValue(view),
      temporarily ? { temporarily } : { materialized: materialized || undefined },
    ],
    invert: (change) => [{ kind: "createView", view: previous(change), temporarily: change.temporarily }],
  },
  refreshView: {
    call: ({ view, concurrently, ifPossible }) => ["refreshView", nameValue(view), { concurrently, ifPossible }],
    invert: (change) => [change],
  },
};
