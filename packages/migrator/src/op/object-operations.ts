import type { Session } from "@revgraph/database";
import { isRoutine, labelOf, OBJECT_KINDS, type Bounds, type Change, type ObjectRef } from "@revgraph/schema-diff";
import { backend } from "../backend";
import { concurrently, known, list, memberName, permitting, requireRoomToSetAside, text, toName } from "./arguments";
import type { ObjectKey, Operations, PartitionBounds } from "./types";

export type ObjectOperations = Pick<
  Operations,
  | "createObject"
  | "replaceObject"
  | "dropObject"
  | "reindexCallers"
  | "setObjectComment"
  | "createPartition"
  | "attachPartition"
  | "detachPartition"
>;

/**
 * @param away the objects that were dropped temporarily, and are not back yet
 * @param holdBack keeps the calls that follow waiting, while the parser loads
 */
export function objectOperations(
  session: Session,
  away: Set<ObjectRef>,
  holdBack: <T>(work: Promise<T>, then: (value: T) => Promise<void>) => Promise<void>,
): ObjectOperations {
  const apply = (change: Change): Promise<void> => session.apply(change);
  const read = (sql: string): ReturnType<typeof backend.readDefinition> => backend.readDefinition(text(sql, "the SQL"));

  /** A routine may have been named without its arguments. */
  function takeAway(ref: ObjectRef): ObjectRef | undefined {
    const found = [...away].find((it) => labelOf(it) === labelOf(it.args ? ref : { ...ref, args: undefined }));
    return found && away.delete(found) ? found : undefined;
  }

  return {
    createObject(sql, options) {
      const { succeeds: key } = known(options, ["succeeds", "mayBlock"]);
      return holdBack(read(sql), (object) => {
        const succeeds = takeAway(key ? toRef(key) : object.ref);
        if (key && !succeeds) throw new TypeError(`the ${labelOf(toRef(key))} has not been dropped temporarily`);
        return apply(permitting(options, () => ({ kind: "createObject", object, succeeds })));
      });
    },
    replaceObject(sql, options) {
      const { orRebuild } = known(options, ["orRebuild", "mayBlock"]);
      return holdBack(read(sql), (object) =>
        apply(permitting(options, () => ({ kind: "replaceObject", object, orRebuild }))),
      );
    },
    dropObject(key, options) {
      const ref = toRef(key);
      const { temporarily } = known(options, ["temporarily"]);
      if (temporarily && ["sequence", "domain", "type", "extension"].includes(ref.kind))
        throw new TypeError(`the ${labelOf(ref)} cannot be dropped temporarily. Change it with op.replaceObject`);
      if (temporarily) requireRoomToSetAside(session, `the ${labelOf(ref)}`);
      if (temporarily) away.add(ref);
      return apply({ kind: "dropObject", ref, temporarily });
    },
    reindexCallers(key, options) {
      const ref = toRef(key);
      if (!isRoutine(ref)) throw new TypeError('name a function, as in { function: "slug" }');
      return apply(permitting(known(options, ["mayBlock"]), () => ({ kind: "reindexCallers", ref })));
    },
    setObjectComment(key, comment) {
      const { column, ...rest } = key ?? {};
      return apply({ kind: "setObjectComment", ref: toRef(rest as ObjectKey), column, comment });
    },

    createPartition: (table, partition, bounds, options) =>
      apply(
        permitting(options, (rest) => ({
          kind: "createPartition",
          table: toName(table),
          partition: toName(partition),
          bounds: toBounds(bounds),
          ...known(rest, ["partitionBy"]),
        })),
      ),
    attachPartition: (table, partition, bounds, options) =>
      apply(
        permitting(known(options, ["mayBlock"]), () => ({
          kind: "attachPartition",
          table: toName(table),
          partition: toName(partition),
          bounds: toBounds(bounds),
        })),
      ),
    detachPartition: (table, partition, options) =>
      apply({
        kind: "detachPartition",
        table: toName(table),
        partition: toName(partition),
        concurrently: concurrently(session, known(options, ["concurrently"])),
      }),
  };
}

function toRef(key: ObjectKey): ObjectRef {
  const given: Record<string, unknown> = known(key, [...Object.keys(OBJECT_KINDS), "args", "on", "schema"]);
  const [first, second] = Object.entries(OBJECT_KINDS).filter(([name]) => given[name] !== undefined);
  if (!first || second)
    throw new TypeError(
      'name one object by its kind, as in { function: "touch" } or { trigger: "touched", on: "players" }',
    );
  const [name, kind] = first;
  const { args, on, schema } = given as { args?: string[]; on?: string; schema?: string };
  if ((on !== undefined) !== (kind === "trigger" || kind === "policy"))
    throw new TypeError("on names the table of a trigger or a policy, and goes with those alone");
  const ref = { kind, ...toName({ schema, name: given[name] as string }), table: on && memberName(on) };
  if (args && !isRoutine(ref)) throw new TypeError("args goes with a function or a procedure");
  return { ...ref, args: args && list(args, "the arguments").map((type) => text(type, "an argument's type")) };
}

function toBounds(bounds: PartitionBounds): Bounds {
  if (typeof bounds === "string") return text(bounds, "the bounds");
  const given = Object.entries(known(bounds, ["from", "to", "in", "modulus", "remainder"]));
  const keys = given.flatMap(([key, value]) => ([value].flat().includes(undefined) ? [] : key));
  if (["from,to", "in", "modulus,remainder"].includes(keys.sort().join()) && keys.length === given.length)
    return bounds;
  throw new TypeError('the bounds are { from, to }, { in }, { modulus, remainder }, or SQL such as "DEFAULT"');
}
