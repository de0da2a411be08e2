import type { Operations } from "revgraph";

export const revision = "email";
export const downRevision = "users";
export const transaction = false;

export async function upgrade(op: Operations): Promise<void> {
  await op.createExtension("citext");
  await op.addColumn("users", "email", { type: "citext" });
  await op.execute("INSERT INTO users VALUES (1, 'Ann@example.com'); UPDATE users SET id = id + 1");
  if (op.args.stop) throw new Error("stopped");
  await op.execute("UPDATE users SET id = id * 10 WHERE email = 'ann@example.com'");
}
