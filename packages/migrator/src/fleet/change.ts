import { resolveName, RevgraphError } from "@revgraph/core";
import type { Direction, Settlement } from "@revgraph/database";
import { beginMove, planMove, requireTarget, type MoveOptions, type MovePlan } from "../commands/move";
import {
  accept,
  requireSettlement,
  requireStampTargets,
  settle,
  stamp,
  stampChanges,
  type StampOptions,
} from "../commands/record";
import type { Context } from "../context";
import { interrupted } from "../errors";
import { loadRevision } from "../run/call-revision";
import { previewPlan } from "../run/preview";
import { runPlan } from "../run/run-plan";
import { editedIds } from "../run/standing";
import type { Fleet } from "./fleet";
import { refuseForTenants, withFleet, type GivenTenantOptions } from "./options";
import type { FleetResult, TenantChange } from "./results";
import { rollOut, type Rollout } from "./rollout";
import { quoted, type Member } from "./tenants";

type Changes = Promise<FleetResult<TenantChange>>;
type Route = Pick<MovePlan, "course" | "steps">;

const NO_SCRIPT = "A script is for one database, and nothing in it keeps a name inside its tenant.";

/** `upgrade` and `downgrade`. */
export function moveTenants(
  context: Context,
  direction: Direction,
  target: string,
  options: MoveOptions & GivenTenantOptions,
): Changes {
  refuseForTenants({ "--sql": options.sql }, NO_SCRIPT);
  requireTarget(beginMove(context, options), direction, target);
  return withFleet(context, options, (fleet) => rollOut(fleet, moving(fleet, direction, target, options)));
}

export function moving(
  fleet: Fleet,
  direction: Direction,
  target: string,
  options: MoveOptions & GivenTenantOptions,
): Rollout<Route> {
  const { args = {}, dryRun, keepGoing } = options;
  const graph = fleet.context.readGraph();
  return {
    task: dryRun ? "planning" : direction === "upgrade" ? "upgrading" : "downgrading",
    targets: [target],
    keepGoing: keepGoing || dryRun,
    async look(tenant, state, { isSchemaImplied }) {
      const { course, steps } = await planMove(tenant, direction, target, state, options);
      const isNew = state.applied.size === 0 && steps.length > 0 && !steps.some(({ isAdopted }) => isAdopted);
      // A query's names may be what customers have typed.
      if (isNew && isSchemaImplied && typeof tenant.project.settings.tenants === "function")
        await requireVacant(tenant);
      const key = JSON.stringify({ ends: course.ends, steps: steps.map((it) => [it.revision.id, it.isAdopted]) });
      return steps.length > 0 || (state.isBusy && !dryRun) ? fleet.share({ course, steps }, key) : undefined;
    },
    async prepare(jobs) {
      for (const { steps } of new Set(jobs.values()))
        for (const { revision, isAdopted } of steps)
          if (!isAdopted) await loadRevision(fleet.context, revision, direction);
      if (direction === "downgrade" && !dryRun) await confirm(fleet, jobs, args);
    },
    async run(tenant, { course, steps }) {
      if (dryRun) return { outcome: "planned", plan: await previewPlan(tenant, steps, direction, args) };
      const { adopted, applied = [] } = await runPlan(tenant, course, steps, args);
      return { current: graph.tips(applied), ...(adopted.length > 0 && { adopted }) };
    },
  };
}

/** Always, since a revision may drop data in some tenants alone. */
async function confirm(fleet: Fleet, jobs: ReadonlyMap<Member, Route>, args: MoveOptions["args"] = {}): Promise<void> {
  const { questioner } = fleet.context.listeners;
  if (!questioner?.allowsDowngrade) return;
  const examples = new Map([...jobs].map(([member, route]) => [route, member]));
  const plans = [];
  for (const [{ steps }, member] of [...examples].sort(([a], [b]) => b.steps.length - a.steps.length))
    plans.push(await fleet.visit(member, (tenant) => previewPlan(tenant, steps, "downgrade", args)));
  const plan = [...new Map(plans.flat().map((it) => [it.revision, it])).values()];
  if (plan.length > 0 && !(await questioner.allowsDowngrade(plan, jobs.size))) throw interrupted();
}

export function stampTenants(
  context: Context,
  targets: readonly string[],
  options: StampOptions & GivenTenantOptions,
): Changes {
  refuseForTenants({ "--sql": options.sql }, NO_SCRIPT);
  requireStampTargets(context, targets);
  for (const target of targets) requireTarget(context.readGraph(), "downgrade", target);
  return withFleet(context, options, (fleet) =>
    rollOut(fleet, {
      task: "stamping",
      targets,
      keepGoing: options.keepGoing,
      look: async (tenant, state) => stampChanges(tenant, state, targets, options).record.length > 0 || undefined,
      run: async (tenant) => ({ outcome: "changed", current: (await stamp(tenant, targets, options)).current }),
    }),
  );
}

export function acceptInTenants(context: Context, names: readonly string[], options: GivenTenantOptions): Changes {
  const graph = context.readGraph();
  for (const name of names) resolveName(graph, name);
  return withFleet(context, options, (fleet) =>
    rollOut(fleet, {
      task: "accepting",
      targets: [],
      keepGoing: options.keepGoing,
      look: async ({ project }, state) => editedIds(project, graph, state)[0],
      run: async (tenant) => ({ outcome: (await accept(tenant, names)).accepted[0] ? "changed" : "unchanged" }),
    }),
  );
}

export function settleTenants(context: Context, how: Settlement, options: GivenTenantOptions): Changes {
  requireSettlement(how);
  return withFleet(context, options, (fleet) =>
    rollOut(fleet, {
      task: "settling",
      targets: [],
      keepGoing: options.keepGoing,
      look: async (_, { unfinished }) => unfinished[0]?.revision,
      run: async (tenant) => ({ outcome: (await settle(tenant, how)).settled[0] ? "changed" : "unchanged" }),
    }),
  );
}

/** A name that a customer picks must not get a schema that is there for something else. */
export async function requireVacant(context: Context): Promise<void> {
  if (!context.isFenced || !(await (await context.database()).record.isSchemaTaken())) return;
  throw new RevgraphError(
    "settings",
    `the schema ${quoted(context.tenant?.schema ?? "")} is in use, and is no tenant's\n` +
      "Give the tenant another schema. To take that one over, list it as the tenant's `schema`, and run upgrade or stamp.",
  );
}
