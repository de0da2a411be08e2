import { appliedBy, indentedList, parseTarget, RevgraphError } from "@revgraph/core";
import type { State } from "@revgraph/database";
import type { Context } from "../context";
import { interrupted } from "../errors";
import type { MigratorEvent } from "../events";
import type { Counter, Fleet } from "./fleet";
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
  look(context: Context, state: State, member: Member): Promise<Job | undefined>;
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
  const canariesStarted = new Set<Member>();
  let [isStopped, hasCanary] = [false, false];

  /** An outage says nothing about the revisions, so it stops no other tenant. */
  function fail(member: Member, error: unknown): void {
    const failure = fleet.share(errorEntry(error));
    Object.assign(entryOf(member), { outcome: "failed", error: failure });
    isStopped ||= !rollout.keepGoing && failure.code !== "connection";
  }

  async function look(member: Member, tenant: Context, state: State): Promise<void> {
    entryOf(member).current = placeIn(state);
    const job = await rollout.look(tenant, state, member);
    if (job === undefined) entryOf(member).outcome = "unchanged";
    else jobs.set(member, job);
  }

  async function run(member: Member, beforeWaiting?: () => void): Promise<void> {
    const entry = entryOf(member);
    const ran = [...entry.ran];
    const onEvent = (event: MigratorEvent): void => {
      if (event.type === "running" && !hasCanary) canariesStarted.add(member);
      if (event.type === "ran") ran.push(event.revision);
    };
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

  /** One at a time until a canary has had its turn, and then side by side. Gives the tenants that were busy. */
  async function pass(due: readonly Member[], counter: Counter, beforeWaiting?: () => void): Promise<Member[]> {
    const busy: Member[] = [];
    const attempt = async (member: Member): Promise<void> => {
      if (isStopped || context.signal?.aborted) return;
      try {
        await run(member, beforeWaiting);
      } catch (error) {
        if (error instanceof Busy) return void busy.push(member);
        fail(member, error);
      }
      const { outcome, error } = entryOf(member);
      hasCanary ||= outcome !== "unchanged" && error?.code !== "connection";
      counter.count();
    };
    let next = 0;
    while (!hasCanary && next < due.length) {
      await attempt(due[next++] as Member);
      // One may have met an outage. With a second, the revision is the likelier cause, and could end each server in turn.
      isStopped ||= !hasCanary && !rollout.keepGoing && canariesStarted.size >= 2;
    }
    await fleet.each(due.slice(next), attempt);
    return busy;
  }

  await fleet.survey("reading the tenants", look, fail);
  requireOnePlace(rollout.targets, [...entries.values()]);

  if (jobs.size > 0 && !isStopped) {
    await rollout.prepare?.(jobs);
    const counter = fleet.counter(rollout.task, jobs.size);
    const due = members.filter((member) => jobs.has(member));
    // Two runs share the work: each passes over the tenants that the other has, and comes back to wait for them.
    const passedOver = await pass(due, counter, leaveForLater);
    await pass(passedOver, counter);
    counter.finish();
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
  const places = new Map(entries.map(({ current, name }) => [current, name]));
  if (relative === undefined || places.size < 2) return;
  const describe = ([current, name]: [Entry["current"], string]): string =>
    current ? `${name} is at ${current.join(", ") || "base"}` : `${name} cannot be read`;
  throw new RevgraphError(
    "usage",
    `${relative} counts from where a tenant stands, and the tenants are not known to stand in one place\n` +
      `${indentedList([...places], describe)}\nName the revision instead. Nothing was changed.`,
  );
}
