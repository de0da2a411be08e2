// A server of its own that prints its URL, and crashes and recovers for each line on stdin.
import { createInterface } from "node:readline";
import { startServer } from "./server.cjs";

const server = await startServer({ durable: true });
console.log(server.url);
for await (const line of createInterface(process.stdin)) {
  await server.crash();
  console.log(`recovered from ${line}`);
}
await server.stop();
