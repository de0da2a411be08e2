import type { Change } from "../change";
import { quoteName, quotePath, showName } from "../names";
import type { Attached, Extra, ObjectName } from "../schema";
import type { Draft } from "./phases";

/** @param part another name for the extra's constraint or index, and its table */
export function restoring({ template = "", names = [] }: Extra, part?: { table: ObjectName; name: string }): Change {
  const own = part
    ? [quotePath(part.table), quoteName(part.name), quotePath({ ...part.table, name: part.name }), names[3]]
    : names;
  const sql = template.replace(/%(?:%|(\d)\$s)/g, (_, place?: string) =>
    place ? (own[Number(place) - 1] ?? "") : "%",
  );
  return { kind: "restore", sql };
}

/** Has the downgrade give the extras back, and names those that it cannot. */
export function restoreInDowngrade(draft: Draft, owner: ObjectName, extras: readonly Extra[]): void {
  for (const extra of extras) {
    const isDefined = extra.isInDefinition && extra.of === "part";
    if (extra.template !== undefined) draft.afterDowngrade.push(restoring(extra));
    else if (!isDefined)
      draft.notices.push(`The downgrade makes ${showMember(owner, extra)} again without ${showExtra(extra)}.`);
  }
}

function showMember(owner: ObjectName, { of, name }: Extra): string {
  if (of === "itself") return showName(owner);
  return of === "sequence" ? `the sequence of ${showName(owner)}.${name}` : `${showName(owner)}.${name}`;
}

/** The definition of an index has its options, and that of a key does not. */
export function beyondDefinition(extras: readonly Extra[], indexes: readonly { name?: string }[]): Extra[] {
  return extras.filter(
    ({ of, name, isInDefinition }) => !(of === "part" && isInDefinition && indexes.some((it) => it.name === name)),
  );
}

/**
 * For what the server drops along with a table, view or column. Most of it may refer to anything, and so comes back last.
 * @returns what has to come back at once, since a foreign key may rest on it
 */
export function reattach(draft: Draft, attached: readonly Attached[]): Change[] {
  const make = ({ definition }: Attached): Change => ({ kind: "execute", sql: definition });
  const isEarly = ({ kind }: Attached): boolean => kind === "index" || kind === "constraint";
  draft.afterDowngrade.unshift(...attached.filter((it) => !isEarly(it)).map(make));
  return attached.filter(isEarly).map(make);
}

export function noteTakenAlong(draft: Draft, things: readonly string[], owner: string): void {
  if (things.length === 0) return;
  const list = new Intl.ListFormat("en").format(things);
  draft.notices.push(
    `${list.charAt(0).toUpperCase()}${list.slice(1)} ${things.length > 1 ? "go" : "goes"} with ${owner}.`,
  );
}

export const showAttached = ({ kind, name }: Attached): string => `the ${kind} ${name}`;

export const showExtra = ({ what, partition }: Extra): string =>
  partition === undefined ? what : `${what} on ${partition}`;
