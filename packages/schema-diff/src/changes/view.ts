import type { ObjectName, View } from "../schema";
import { nameValue, sqlText } from "../typescript";
import type { DatabaseChange } from "./database";
import type { IndexChange } from "./index-change";
import { previous, type Rules } from "./rules";
import { reattach } from "./table";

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
  | { readonly kind: "refreshView"; readonly view: ObjectName; readonly concurrently?: boolean };

export const viewRules: Rules<ViewChange, ViewChange | IndexChange | DatabaseChange> = {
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
  },
  dropView: {
    call: ({ view, materialized, temporarily }) => [
      "dropView",
      nameValue(view),
      temporarily ? { temporarily } : { materialized: materialized || undefined },
    ],
    invert(change) {
      const view = previous(change);
      return [
        { kind: "createView", view, temporarily: change.temporarily },
        ...(change.temporarily ? [] : reattach(view.attached)),
      ];
    },
  },
  refreshView: {
    call: ({ view, concurrently }) => ["refreshView", nameValue(view), { concurrently }],
    invert: (change) => [change],
  },
};
