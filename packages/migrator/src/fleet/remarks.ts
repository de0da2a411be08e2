import type { Context } from "../context";
import type { MigratorEvent } from "../events";

const MOST_NAMED = 3;

/** Passes the tenants' events on. What a thousand tenants say alike is said once. */
export class Remarks {
  private readonly notes = new Set<string>();
  private readonly warnings = new Map<string, Set<string>>();

  constructor(private readonly context: Context) {}

  add(tenant: string, event: MigratorEvent): void {
    if (event.type === "running" || event.type === "ran" || event.type === "progress")
      this.context.emit({ ...event, tenant });
    if (event.type === "warning")
      this.warnings.set(event.message, (this.warnings.get(event.message) ?? new Set<string>()).add(tenant));
    if (event.type !== "note" || this.notes.has(event.message)) return;
    this.notes.add(event.message);
    this.context.note(`${tenant}: ${event.message}`);
  }

  finish(): void {
    for (const [message, tenants] of this.warnings) {
      const named = [...tenants].slice(0, MOST_NAMED).join(", ");
      this.context.warn(
        `In ${named}${tenants.size > MOST_NAMED ? ` and ${tenants.size - MOST_NAMED} more` : ""}: ${message}`,
      );
    }
  }
}
