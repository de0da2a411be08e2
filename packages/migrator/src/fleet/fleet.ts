import { setMaxListeners } from "node:events";
import { RevgraphError } from "@revgraph/core";
import type { Site, State } from "@revgraph/database";
import { groupBy } from "@revgraph/schema-diff";
import type { Context } from "../context";
import { interrupted, withoutSecrets } from "../errors";
import type { MigratorEvent } from "../events";
import { Connections } from "./connections";
import { Remarks } from "./remarks";
import { quoted, requireApart, type Home, type Member } from "./tenants";

export const DEFAULT_CONCURRENCY = 4;
/** So that neither connections nor memory grow with the number of servers. */
const SERVERS_AT_ONCE = 16;
/** The records that one statement reads. It takes six locks for each. */
const BATCH = 50;
/** With a long history there are fewer. */
const ROWS_IN_BATCH = 2000;

export interface VisitOptions {
  onEvent?(event: MigratorEvent): void;
  beforeWaiting?(): void;
  /** The tenant is known to have a record. */
  readonly hasRecord?: boolean;
}

export interface Counter {
  count(): void;
  finish(): void;
}

/** The chosen tenants, and the way to run a command in each as if it were the only database. */
export class Fleet {
  private readonly connections: Connections;
  private readonly remarks: Remarks;
  private readonly signal?: AbortSignal;
  private readonly shared = new Map<string, unknown>();

  constructor(
    readonly context: Context,
    readonly members: readonly Member[],
    private readonly concurrency: number,
  ) {
    // Each connection listens.
    this.signal = context.signal && AbortSignal.any([context.signal]);
    if (this.signal) setMaxListeners(0, this.signal);
    this.connections = new Connections(concurrency * SERVERS_AT_ONCE, this.signal);
    this.remarks = new Remarks(context);
  }

  /** Two URLs may lead to one database, which only the server can tell. */
  async requireApart(): Promise<void> {
    const sites = new Map<Home, Pick<Site, "identity" | "defaultSchema">>();
    const firsts = new Map(this.members.map((member) => [member.home, member]));
    this.context.working("connecting to the tenants' databases");
    await this.each([...firsts.values()], async ({ home }) => {
      const note = async ({ identity, defaultSchema }: Site): Promise<unknown> =>
        sites.set(home, { identity, defaultSchema });
      // Its tenants meet the failure again, each by itself.
      await this.connections.use(home, this.context.silent(), note).catch(() => {});
    });
    requireApart(this.members, ({ home, schema }) => {
      const site = sites.get(home);
      return site && [site.identity, schema ?? site.defaultSchema];
    });
    const intruder = this.members.find((it) => it.isSchemaImplied && it.schema === sites.get(it.home)?.defaultSchema);
    if (!intruder) return;
    throw new RevgraphError(
      "settings",
      `the tenant ${quoted(intruder.name)} has the name of the shared schema\nGive it a schema. To have it there, write schema: ${quoted(intruder.name)}.`,
    );
  }

  /** Goes through the members in their order, with at most `concurrency` at a time on each server. */
  async each<Item extends { readonly home: Home }>(
    members: readonly Item[],
    work: (member: Item) => Promise<unknown>,
  ): Promise<void> {
    const onServer = groupBy(members, ({ home }) => home.server);
    const servers = new Set(members.map(({ home }) => home.server));
    await this.drain([...servers], SERVERS_AT_ONCE, (server) => {
      const queue = onServer(server);
      return this.drain(queue, queue[0]?.home.hasOneConnection ? 1 : this.concurrency, work);
    });
  }

  /** Reads every tenant's record, many in one statement, and runs the command in each. */
  async survey(
    task: string,
    command: (member: Member, context: Context, state: State) => unknown,
    onFailure: (member: Member, error: unknown) => void,
  ): Promise<void> {
    const counter = this.counter(task, this.members.length);
    await this.each(this.batches(), async ({ home, members }) => {
      const schemas = members.flatMap(({ schema }) => schema ?? []);
      const read = (site: Site): Promise<(State | undefined)[]> => site.states(schemas);
      // If that fails, each tenant is read by itself, which shows whose failure it is.
      const states = schemas[1] ? await this.connections.use(home, this.context.silent(), read).catch(() => []) : [];
      for (const member of members) {
        if (this.signal?.aborted) return;
        const known = states[schemas.indexOf(member.schema as string)];
        await this.visit(member, async (tenant) => command(member, tenant, known ?? (await tenant.state()))).catch(
          (error: unknown) => onFailure(member, error),
        );
        counter.count();
      }
    });
    counter.finish();
    if (this.signal?.aborted) throw interrupted();
  }

  /** Runs a command in one tenant. Throws a RevgraphError that has none of the tenant's secrets. */
  async visit<T>(member: Member, command: (context: Context) => Promise<T>, options: VisitOptions = {}): Promise<T> {
    const { name, schema, home } = member;
    const onEvent = (event: MigratorEvent): void => {
      options.onEvent?.(event);
      this.remarks.add(name, event);
    };
    const context = this.context.forTenant({ onEvent, signal: this.signal }, options.beforeWaiting);
    try {
      return await this.connections.use(home, context, async (site) => {
        const database =
          schema === undefined
            ? site.whole(context.project.settings.stateSchema)
            : site.tenant(schema, options.hasRecord ?? false);
        context.enter({ name, schema: schema ?? site.defaultSchema ?? "public" }, database, schema !== undefined);
        const result = await command(context);
        context.requireNoLateCall();
        return result;
      });
    } catch (error) {
      throw withoutSecrets(
        this.signal?.aborted && !(error instanceof RevgraphError) ? interrupted() : error,
        context.secrets,
      );
    }
  }

  /** One copy of what many tenants have alike, such as the list of the revisions that ran. */
  share<T>(value: T, key = JSON.stringify(value)): T {
    if (!this.shared.has(key)) this.shared.set(key, value);
    return this.shared.get(key) as T;
  }

  /** Starts a task of the progress bar. */
  counter(task: string, total: number): Counter {
    let done = 0;
    const report = (finished: boolean): void =>
      this.context.emit({ type: "progress", task, done, total, finished, unit: "tenants" });
    report(false);
    return {
      count() {
        done++;
        report(false);
      },
      finish: () => report(true),
    };
  }

  async close(): Promise<void> {
    await this.connections.close();
    this.remarks.finish();
  }

  /** Small enough that each connection gets a share. */
  private batches(): { home: Home; members: Member[] }[] {
    const fitting = ROWS_IN_BATCH / this.context.readGraph().order.length;
    const size = Math.min(BATCH, fitting, this.members.length / this.concurrency);
    const open = new Map<Home, Member[]>();
    return this.members.flatMap((member) => {
      const { home } = member;
      const batch = open.get(home);
      if (batch && batch.length < size) return (batch.push(member), []);
      const members = [member];
      open.set(home, members);
      return { home, members };
    });
  }

  private async drain<T>(items: readonly T[], width: number, work: (item: T) => Promise<unknown>): Promise<void> {
    let next = 0;
    const worker = async (): Promise<void> => {
      while (next < items.length && !this.signal?.aborted) await work(items[next++] as T);
    };
    const workers = Array.from({ length: Math.min(width, items.length) }, worker);
    await Promise.allSettled(workers);
    await Promise.all(workers);
  }
}
