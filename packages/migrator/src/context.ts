import type { RevgraphError, RevisionGraph } from "@revgraph/core";
import type { Database, Host, Limits, Progress, State } from "@revgraph/database";
import { backend } from "./backend";
import type { Listeners, MigratorEvent } from "./events";
import type { CallTracer } from "./lint/call-tracer";
import type { Operations } from "./op/types";
import type { Project } from "./project/project";

/** What one command works with. */
export class Context implements Host {
  readonly warnings: string[] = [];
  readonly secrets = new Set<string>();
  /** The project's settings, unless the call says otherwise. */
  limits: Limits;
  /** Set when a revision makes a call after it has returned. */
  lateCall?: RevgraphError;
  /** Set while `lint` has to know which call sends a statement. */
  tracer?: CallTracer;
  /** Set for the part of a command that works on one tenant. */
  tenant?: Operations["tenant"];
  /** The tenant is a schema among others. */
  isFenced = false;
  beforeWaiting?: Host["beforeWaiting"];
  private opened?: Promise<Database>;
  private graph?: RevisionGraph;

  constructor(
    readonly project: Project,
    readonly listeners: Listeners,
  ) {
    this.limits = project.settings;
  }

  get signal(): AbortSignal | undefined {
    return this.listeners.signal;
  }

  clean(text: string): string {
    return backend.redact(text, this.secrets);
  }

  emit(event: MigratorEvent): void {
    this.listeners.onEvent?.(event);
  }

  note(message: string): void {
    this.emit({ type: "note", message: this.clean(message) });
  }

  warn(text: string): void {
    const message = this.clean(text);
    if (this.warnings.includes(message)) return;
    this.warnings.push(message);
    this.emit({ type: "warning", message });
  }

  working(task: string): void {
    if (!this.tenant) this.project.working(this.clean(task));
  }

  progress(task: string, progress: Progress): void {
    this.emit({ type: "progress", task, ...progress });
  }

  /** For work that the user has not asked for. Its progress and warnings would be taken for those of a real run. */
  silent(): Context {
    return Object.assign(new Context(this.project, { signal: this.signal }), { limits: this.limits });
  }

  /** For one tenant's part of this command. */
  forTenant(listeners: Listeners, beforeWaiting: Host["beforeWaiting"]): Context {
    const { limits, graph } = this;
    const secrets = new Set(this.secrets);
    return Object.assign(new Context(this.project, listeners), { limits, graph, secrets, beforeWaiting });
  }

  enter(tenant: NonNullable<Operations["tenant"]>, database: Database, isFenced: boolean): void {
    Object.assign(this, { tenant: Object.freeze(tenant), isFenced, opened: Promise.resolve(database) });
  }

  /** For a command that writes no revision: the files are read once, however many tenants there are. */
  readGraph(): RevisionGraph {
    return (this.graph ??= this.project.readGraph());
  }

  /** The configured database. It is opened on first use, so that a command which needs none never touches it. */
  database(): Promise<Database> {
    return (this.opened ??= this.open());
  }

  async state(): Promise<State> {
    return (await this.database()).record.state();
  }

  requireNoLateCall(): void {
    if (this.lateCall) throw this.lateCall;
  }

  async close(): Promise<void> {
    await (await this.opened?.catch(() => undefined))?.close();
  }

  private async open(): Promise<Database> {
    const target = await this.project.target();
    this.project.working("connecting to the database");
    const database = await backend.open(target, this.project.settings.stateSchema, this);
    this.project.working("reading the database");
    this.emit({ type: "connected", place: database.place });
    return database;
  }
}
