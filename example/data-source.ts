import { DataSource } from "typeorm";
import { Player } from "./player";
import { Position } from "./position";
import { Team } from "./team";

export default new DataSource({
  type: "postgres",
  url: process.env.DATABASE_URL,
  entities: [Player, Position, Team],
});
