import { connect, StateStore, type Connection } from "./backend";
import { redact } from "./errors";
import type { Listeners, MigratorEvent } from "./events";
import type { Project } from "./project/project";
import type { ResolvedSettings } from "./project/settings";

/** What one command works with. */
export class Context {
  readonly warnings: string[] = [];
  /** Passwords, which nothing may print or log. */
  readonly secrets = new Set<string>();
  /** The project's settings, unless the call says otherwise. */
  limits: Pick<ResolvedSettings, "lockTimeout" | "lockRetries" | "statementTimeout" | "idleTimeout">;
  private opened?: Promise<StateStore>;
  private connection?: Connection;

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
    return redact(text, this.secrets);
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

  /** The configured database. It is opened on first use, so that a command which needs none never touches it. */
  store(): Promise<StateStore> {
    return (this.opened ??= this.open());
  }

  async close(): Promise<void> {
    await this.connection?.close();
  }

  private async open(): Promise<StateStore> {
    const address = await this.project.address();
    const connection = await connect(address, {
      signal: this.signal,
      onWait: (holder) => this.note(`waiting for ${holder}`),
    });
    this.connection = connection;
    if (connection.secret !== undefined) this.secrets.add(connection.secret);
    connection.onWarning = (message) => this.warn(message);
    this.emit({ type: "connected", place: connection.place });
    return StateStore.on(connection, this.project.settings.stateSchema);
  }
}
