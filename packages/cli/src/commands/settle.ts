import { RevgraphError, type FleetResult, type TenantChange } from "@revgraph/migrator";
import { defineCommand, toggle } from "../command";
import { changeSummary } from "../terminal/fleet";
import { CHANGING_TENANTS, isFleet, tenantOptions } from "./tenants";

export const settle = defineCommand({
  usage: "settle",
  summary: "Say how an unfinished revision goes on",
  options: {
    done: toggle("The doubtful step took effect; finished steps count as they are"),
    redo: toggle("The doubtful step did not take effect, so run it again"),
    forget: toggle("Forget its progress and drop its helpers; it starts from the top"),
    ...CHANGING_TENANTS,
  },
  examples: [["settle --redo", "Then run upgrade again"]],
  run(migrator, flags) {
    const [how, another] = (["done", "redo", "forget"] as const).filter((name) => flags[name]);
    if (!how || another)
      throw new RevgraphError("usage", "settle needs to know how\nGive one of --done, --redo and --forget.");
    return migrator.settle(how, tenantOptions(flags));
  },
  print(result: { settled: readonly string[] } | FleetResult<TenantChange>, { forget }) {
    if (isFleet(result)) return changeSummary(result, "settled");
    const { settled } = result;
    return settled.length > 0
      ? `Settled ${settled.join(", ")}. ${forget ? "It starts from the top when it next runs." : "Run the command that stopped again."}`
      : "No revision is unfinished.";
  },
});
