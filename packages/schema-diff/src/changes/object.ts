import {
  blocksWrites,
  canFail,
  CORRECT_ROWS,
  GO_ONLINE,
  losesData,
  losesGuarantee,
  rebuildsView,
  type Hazard,
} from "../hazard";
import { showName } from "../names";
import { isSwitch, isType, labelOf, OBJECT_KINDS, type Definition, type ObjectRef } from "../objects/object";
import { sqlText } from "../typescript";
import { previous, type Rules } from "./rules";

export type ObjectChange =
  | {
      readonly kind: "createObject";
      readonly object: Definition;
      /** The object that was dropped temporarily, whose grants and dependents this one gets. */
      readonly succeeds?: ObjectRef;
    }
  | {
      readonly kind: "replaceObject";
      readonly object: Definition;
      readonly was?: Definition;
      /** If the server cannot change the function or view in place, it is made anew, with its grants and dependents. */
      readonly orRebuild?: boolean;
    }
  | {
      readonly kind: "dropObject";
      readonly ref: ObjectRef;
      readonly temporarily?: boolean;
      readonly successor?: ObjectRef;
      readonly was?: Definition;
    }
  | { readonly kind: "reindexCallers"; readonly ref: ObjectRef }
  | {
      readonly kind: "setObjectComment";
      readonly ref: ObjectRef;
      readonly column?: string;
      readonly comment: string | null;
      readonly was?: string | null;
    };

export const objectRules: Rules<ObjectChange> = {
  createObject: {
    call({ object, succeeds }) {
      const isOther = succeeds && labelOf(succeeds) !== (object.spelt ?? labelOf(object.ref));
      return ["createObject", sqlText(object.sql), { succeeds: isOther ? refValue(succeeds) : undefined }];
    },
    invert: ({ object, succeeds }) => [
      { kind: "dropObject", ref: object.ref, temporarily: succeeds !== undefined, successor: succeeds, was: object },
    ],
    hazards: ({ object, succeeds }) => buildHazards(object, succeeds !== undefined),
  },
  replaceObject: {
    call: ({ object, orRebuild }) => ["replaceObject", sqlText(object.sql), { orRebuild: orRebuild || undefined }],
    invert: (change) => [{ ...change, object: previous(change), was: change.object }],
    hazards({ object, was }) {
      const { ref } = object;
      const gone = was?.attributes?.filter((name) => !object.attributes?.includes(name)) ?? [];
      return [
        ...gone.map((name) => losesData(ref, `the ${name} of each stored ${showName(ref)}`)),
        ...(isType(ref) ? [canFail(ref, `those whose value does not fit the new ${labelOf(ref)}`)] : []),
        ...buildHazards(object, true),
      ];
    },
  },
  dropObject: {
    call: ({ ref, temporarily }) => ["dropObject", refValue(ref), { temporarily: temporarily || undefined }],
    invert: (change) => [{ kind: "createObject", object: previous(change), succeeds: change.successor }],
    hazards({ ref, temporarily, was }) {
      if (temporarily) return [];
      if (ref.kind === "sequence") return [losesData(ref, `the position of the ${labelOf(ref)}`)];
      const guards = ref.kind === "trigger" || ref.kind === "policy" || isSwitch(ref) || was?.isUnique;
      return guards ? [losesGuarantee(was?.on ?? { ...ref, name: ref.table ?? ref.name }, `the ${labelOf(ref)}`)] : [];
    },
  },
  reindexCallers: { call: ({ ref }) => ["reindexCallers", refValue(ref), {}], invert: (change) => [change] },
  setObjectComment: {
    call: ({ ref, column, comment }) => ["setObjectComment", { ...refValue(ref), column }, comment],
    invert: (change) => [{ ...change, comment: previous(change), was: change.comment }],
  },
};

function buildHazards({ ref, on, isUnique }: Definition, isRebuilt: boolean): Hazard[] {
  if (ref.kind === "materialized view") return isRebuilt ? [rebuildsView(ref)] : [];
  if (ref.kind !== "index" || !on) return [];
  return [
    ...(isUnique ? [canFail(on, `duplicates in ${showName(on)} under ${ref.name}`, CORRECT_ROWS)] : []),
    blocksWrites(on, isRebuilt ? undefined : GO_ONLINE),
  ];
}

/** Not `{ schema, name }`, which in a revision says that the schema's tables are the entities' to drop. */
function refValue({ kind, schema, name, table, args }: ObjectRef): object {
  const [key = kind] = Object.entries(OBJECT_KINDS).find(([, it]) => it === kind) ?? [];
  return { [key]: name, args, on: table, schema };
}
