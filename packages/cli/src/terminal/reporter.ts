import { nativeRequire, type MigratorEvent } from "@revgraph/migrator";
import type * as CliProgress from "cli-progress";
import { say, warn } from "./messages";
import { duration, err, firstLine, plain } from "./style";

type Progress = Extract<MigratorEvent, { type: "progress" }>;

/** A revision that takes longer than this is announced before it ends. */
const SLOW_MS = 1000;
const BAR_AFTER_MS = 300;
const LINE_EVERY_MS = 5000;

/** Prints events to stderr: a bar at a terminal, an occasional line elsewhere. */
export class Reporter {
  private bar?: CliProgress.SingleBar;
  private task?: { name: string; startedAt: number; startedWith: number; printedAt: number };
  private slow?: NodeJS.Timeout;

  report(event: MigratorEvent): void {
    if (event.type === "progress") return this.progress(event);
    this.stop();
    switch (event.type) {
      case "connected":
        return say(err.dim(`database: ${plain(event.place)}`));
      case "note":
        return say(plain(event.message));
      case "warning":
        return warn(event.message);
      case "running":
        this.slow = setTimeout(
          () => this.bar ?? say(err.dim(`${event.direction} ${event.revision}  ${firstLine(event.message)} ...`)),
          SLOW_MS,
        ).unref();
        return;
      case "ran":
        return say(
          `${event.direction}d ${err.yellow(event.revision)}  ${firstLine(event.message)}  ${err.dim(duration(event.durationMs))}`,
        );
    }
  }

  stop(): void {
    clearTimeout(this.slow);
    this.bar?.stop();
    this.bar = undefined;
  }

  private progress({ task: name, done, total, finished }: Progress): void {
    const now = performance.now();
    if (this.task?.name !== name) this.task = { name, startedAt: now, startedWith: done, printedAt: now };
    const { task } = this;
    const elapsed = now - task.startedAt;
    const rate = ((done - task.startedWith) * 1000) / Math.max(elapsed, 1);
    const number = (value: number): string => Math.round(value).toLocaleString("en-US");
    const status = (): string =>
      `${number(done)} of about ${number(total)}, ${number(rate)}/s, ${rate > 0 ? duration(((total - done) * 1000) / rate) : "?"} left`;
    if (finished) {
      this.bar?.stop();
      this.bar = this.task = undefined;
      if (name !== "verify") say(`  ${plain(name)}: ${number(done)} rows in ${duration(elapsed)}`);
    } else if (!process.stderr.isTTY) {
      if (now - task.printedAt < LINE_EVERY_MS) return;
      task.printedAt = now;
      say(`  ${plain(name)}: ${status()}`);
    } else if (this.bar) {
      this.bar.setTotal(total);
      this.bar.update(done, { status: status() });
    } else if (elapsed >= BAR_AFTER_MS) {
      const { SingleBar, Presets } = nativeRequire<typeof CliProgress>("cli-progress");
      this.bar = new SingleBar(
        { format: "  {name} {bar} {status}", barsize: 20, clearOnComplete: true, linewrap: true, gracefulExit: false },
        Presets.shades_classic,
      );
      this.bar.start(total, done, { name: plain(name), status: status() });
    }
  }
}
