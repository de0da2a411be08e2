import type { EntityManager } from "typeorm";
import { Positions } from "./lookups";
import { Player } from "./player";
import { Team } from "./team";

export default async function seed(manager: EntityManager): Promise<void> {
  const team = await manager.save(Team, { name: `Team ${(await manager.count(Team)) + 1}` });
  for (const position of Object.values(Positions)) {
    await manager.save(Player, { name: `Sample ${position.name}`, team, position: { id: position.id } });
  }
}
