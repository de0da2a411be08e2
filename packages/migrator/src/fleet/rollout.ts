import { appliedBy, indentedList, parseTarget, RevgraphError } from "@revgraph/core";
import type { State } from "@revgraph/database";
import type { Context } from "../context";
import { interrupted } from "../errors";
import type { MigratorEvent } from "../events";
import type { Fleet } from "./fleet";
import { errorEntry, type FleetResult, type TenantChange } from "./results";
import type { Member } from "./tenants";

type Entry = { -readonly [Key in keyof TenantChange]: TenantChange[Key] };

/** A command that changes tenants. `Job` is what one tenant has to do, and is shared by those that have the same. */
export interface Rollout<Job> {
  /** For the progress bar. */
  readonly task: string;
  readonly targets: readonly string[];
  readonly keepGoing?: boolean;
  /** Changes nothing. Gives undefined if there is nothing to do. */
  look(context: Context, state: State): Promise<Job | undefined>;
  /** Comes once, before the first tenant changes. */
  prepare?(jobs: ReadonlyMap<Member, Job>): Promise<void>;
  run(context: Context, job: Job): Promise<Partial<TenantChange>>;
}

class Busy extends RevgraphError {}

function leaveForLater(): never {
  throw new Busy("lock-lost", "another run has this tenant");
}

/** Looks at every tenant, changes one alone, and then the rest. */
export async function rollOut<Job>(fleet: Fleet, rollout: Rollout<Job>): Promise<FleetResult<TenantChange>> {
  const { context, members } = fleet;
  const graph = context.readGraph();
  const entries = new Map<Member, Entry>(
    members.map((member) => [member, { name: member.name, outcome: "skipped", current: null, ran: fleet.share([]) }]),
  );
  const entryOf = (member: Member): Entry => entries.get(member) as Entry;
  const placeIn = ({ applied }: State): readonly string[] => fleet.share(graph.tips(appliedBy(graph, applied)));
  const jobs = new Map<Member, Job>();
  let isStopped = false;

  /** An outage says nothing about the revisions, so it stops no other tenant. */
  function fail(member: Member, error: unknown): void {
    const failure = fleet.share(errorEntry(error));
    Object.assign(entryOf(member), { outcome: "failed", error: failure });
    isStopped ||= !rollout.keepGoing && failure.code !== "connection";
  }

  async function look(member: Member, tenant: Context, state: State): Promise<void> {
    entryOf(member).current = placeIn(state);
    const job = await rollout.look(tenant, state);
    if (job === undefined) entryOf(member).outcome = "unchanged";
    else jobs.set(member, job);
  }

  async function run(member: Member, beforeWaiting?: () => void): Promise<void> {
    const entry = entryOf(member);
    const ran = [...entry.ran];
    const onEvent = (event: MigratorEvent): unknown => event.type === "ran" && ran.push(event.revision);
    const work = async (tenant: Context): Promise<void> => {
      try {
        const result = await rollout.run(tenant, jobs.get(member) as Job);
        const isChanged = ran.length > 0 || result.adopted !== undefined;
        Object.assign(entry, { outcome: isChanged ? "changed" : "unchanged" }, fleet.share(result));
      } catch (error) {
        entry.current = await tenant.state().then(placeIn, () => null);
        throw error;
      }
    };
    await fleet
      .visit(member, work, { onEvent, beforeWaiting, hasRecord: Boolean(entry.current?.[0]) })
      .finally(() => (entry.ran = fleet.share(ran)));
  }

  await fleet.survey("reading the tenants", look, fail);
  requireOnePlace(rollout.targets, [...entries.values()]);

  if (jobs.size > 0 && !isStopped) {
    await rollout.prepare?.(jobs);
    const finished = fleet.counter(rollout.task, jobs.size);
    let hasCanary = false;
    let waiting = members.filter((member) => jobs.has(member));
    // Two runs share the work: each passes over the tenants that the other has, and comes back to wait for them.
    for (const beforeWaiting of [leaveForLater, undefined]) {
      const later: Member[] = [];
      const attempt = async (member: Member): Promise<void> => {
        if (isStopped || context.signal?.aborted) return;
        try {
          await run(member, beforeWaiting);
        } catch (error) {
          if (error instanceof Busy) return void later.push(member);
          fail(member, error);
        }
        const { outcome, error } = entryOf(member);
        hasCanary ||= outcome !== "unchanged" && error?.code !== "connection";
        finished();
      };
      let next = 0;
      while (!hasCanary && next < waiting.length) await attempt(waiting[next++] as Member);
      await fleet.each(waiting.slice(next), attempt);
      waiting = later;
    }
    finished(true);
  }
  const tenants = [...entries.values()];
  if (!context.signal?.aborted) return { tenants };
  const count = (...outcomes: Entry["outcome"][]): number =>
    tenants.filter((it) => outcomes.includes(it.outcome)).length;
  throw interrupted(
    `${count("changed", "unchanged")} of ${tenants.length} tenants are done. Run this again to finish the rest.`,
  );
}

/** Run again after a failure, `downgrade -1` would undo a second revision in the tenants that were done. */
function requireOnePlace(targets: readonly string[], entries: readonly Entry[]): void {
  const relative = targets.find((target) => parseTarget(target).anchor === undefined);
  const places = new Map(entries.flatMap(({ current, name }) => (current ? [[current, name] as const] : [])));
  if (relative === undefined || places.size < 2) return;
  throw new RevgraphError(
    "usage",
    `${relative} counts from where a tenant stands, and the tenants stand in ${places.size} places\n` +
      `${indentedList([...places], ([current, name]) => `${current.join(", ") || "base"}, as ${name} does`)}\n` +
      "Name the revision instead. Nothing was changed.",
  );
}
