import { run } from "./run";

/** A reader such as `head` may close the pipe early. A migration under way must not die of that. */
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

let isFinished = false;
process.on("beforeExit", () => {
  if (isFinished) return;
  process.stderr.write("error: something waits for a promise that can never settle. Nothing more was run.\n");
  process.exit(1);
});

void run(process.argv.slice(2)).then(async (status) => {
  isFinished = true;
  await new Promise((flushed) => process.stderr.write("", flushed));
  // The user's modules may have left timers or sockets open.
  process.exit(status);
});
