import {
  indent,
  type FleetResult,
  type TenantChange,
  type TenantCheck,
  type TenantResult,
  type TenantStanding,
} from "@revgraph/migrator";
import { place, planList, problemList } from "./messages";
import { count, out, plain, thousands } from "./style";

const MOST_NAMED = 10;
const MOST_GROUPS = 20;

type Group<Entry> = [Entry, ...Entry[]];

export const nameOf = ({ name }: TenantResult): string => plain(name).replace(/[\n\t]/g, "\uFFFD");

/** Advice is worded for one database. Followed as it stands, it would be taken to the shared schema. */
function withTenantFlag(text: string): string {
  const command = /`(revgraph (?:upgrade|downgrade|stamp|accept|settle|current|check|log)\b[^`\n]*)`/g;
  return text.replace(command, "`$1 --tenant <name>`");
}

function names(entries: readonly TenantResult[]): string {
  const more = entries.length > MOST_NAMED ? ` and ${thousands(entries.length - MOST_NAMED)} more` : "";
  return entries.slice(0, MOST_NAMED).map(nameOf).join(", ") + more;
}

/** The largest first. */
function groups<Entry>(entries: readonly Entry[], keyOf: (entry: Entry) => unknown): Group<Entry>[] {
  const found = new Map<string, Group<Entry>>();
  for (const entry of entries) {
    const key = JSON.stringify(keyOf(entry));
    if (!found.get(key)?.push(entry)) found.set(key, [entry]);
  }
  return [...found.values()].sort((a, b) => b.length - a.length);
}

function section<Entry>(all: readonly Group<Entry>[], show: (group: Group<Entry>) => string): string[] {
  const rest = all.slice(MOST_GROUPS).flat();
  return [
    ...all.slice(0, MOST_GROUPS).map(show),
    ...(rest.length > 0 ? [`and ${count(rest.length, "more tenant")}, which --json lists`] : []),
  ];
}

/** Errors count as equal if their headlines are, apart from the tenant's own name. */
export function failureLines(tenants: readonly TenantResult[]): string[] {
  const failed = tenants.filter(({ error }) => error);
  const headline = ({ error }: TenantResult): string => error?.message.split("\n")[0] ?? "";
  const alike = groups(failed, (it) => [it.current, headline(it)]);
  const folded = groups(alike, ([first, second]) => [
    first.current,
    second ? headline(first) : headline(first).replaceAll(first.name, "\0"),
  ]).map((it) => it.flat() as Group<TenantResult>);
  return section(folded, (group) => {
    const [{ error, current }] = group;
    const what = error?.code === "connection" ? "unreachable" : `failed${current ? ` at ${place(current)}` : ""}`;
    const differs = group.some((it) => it.error?.message !== error?.message);
    const example = differs ? `In ${nameOf(group[0])}, for one: ` : "";
    return `${out.red.bold(count(group.length, "tenant"))} ${what}: ${names(group)}\n${indent(example + withTenantFlag(plain(error?.message ?? "")))}`;
  });
}

/** @param verb what was done to those that changed */
export function changeSummary({ tenants }: FleetResult<TenantChange>, verb: string): string {
  const withOutcome = (outcome: TenantChange["outcome"]): Group<TenantChange>[] =>
    groups(
      tenants.filter((it) => it.outcome === outcome),
      ({ current, plan }) => [current, plan],
    );
  const line = (group: Group<TenantChange>, what: string): string =>
    `${out.bold(count(group.length, "tenant"))} ${what} at ${place(group[0].current ?? [])}`;
  const again = verb === "downgraded" ? ", with the revision's id as the target," : "";
  const isStopped = tenants.some(({ outcome }) => outcome === "skipped");
  return [
    ...section(withOutcome("changed"), (group) => `${line(group, `${verb}, now`)}: ${names(group)}`),
    ...section(withOutcome("unchanged"), (group) => line(group, "had nothing to do,")),
    ...section(
      withOutcome("planned"),
      (group) => `${line(group, `to be ${verb}, still`)}: ${names(group)}\n${planList(group[0].plan ?? [])}`,
    ),
    ...section(withOutcome("skipped"), (group) => `${line(group, "not tried, still")}: ${names(group)}`),
    ...failureLines(tenants),
    ...(tenants.some(({ error }) => error)
      ? [
          `Run this again${again} to finish the rest.${isStopped ? " With --keep-going, a failure stops no other tenant." : ""}`,
        ]
      : []),
  ].join("\n");
}

export function standingSummary({ tenants }: FleetResult<TenantStanding>): string {
  const known = tenants.filter(({ pending }) => pending);
  const unfinished = known.flatMap((tenant) => (tenant.unfinished ?? []).map((it) => ({ ...tenant, ...it })));
  return [
    ...section(
      groups(known, ({ current, unknown }) => [current, unknown]),
      (group) => {
        const [{ current, pending = [], unknown = [] }] = group;
        const states = [
          ...(pending.length > 0 ? [out.magenta(`${count(pending.length, "revision")} behind`)] : []),
          ...(unknown.length > 0 ? [out.red(`with ${plain(unknown.join(", "))}, which this checkout lacks`)] : []),
        ];
        const state = states.length > 0 ? `${states.join(", ")}: ${names(group)}` : out.green("up to date");
        return `${out.bold(count(group.length, "tenant"))} at ${place(current ?? [])}, ${state}`;
      },
    ),
    ...section(
      groups(unfinished, ({ revision, direction }) => [revision, direction]),
      (group) =>
        `${out.bold(count(group.length, "tenant"))} with an ${out.red(`unfinished ${group[0].direction}`)} of ${place([plain(group[0].revision)])}: ${names(group)}`,
    ),
    // The lines above already name those that --check-heads fails.
    ...failureLines(tenants.filter(({ pending }) => !pending)),
  ].join("\n");
}

export function checkSummary({ tenants }: FleetResult<TenantCheck>): string {
  const sound = tenants.filter(({ ok }) => ok);
  const verdict = sound[0]?.changes
    ? "with no changes: the schema matches the entities"
    : "with no problems. No data source is named, so no entities were compared";
  return [
    ...(sound.length > 0 ? [`${out.bold(count(sound.length, "tenant"))} ${verdict}.`] : []),
    ...section(
      groups(
        tenants.filter(({ ok }) => ok === false),
        ({ problems }) => problems,
      ),
      (group) =>
        `${out.red.bold(count(group.length, "tenant"))} with problems: ${names(group)}\n${indent(withTenantFlag(problemList(group[0].problems ?? [])))}`,
    ),
    ...failureLines(tenants),
  ].join("\n");
}
