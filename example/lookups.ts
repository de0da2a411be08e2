import { defineLookup } from "revgraph/lookup";
import { Position } from "./position";

export const Positions = defineLookup(Position, {
  goalkeeper: { id: 1, name: "goalkeeper" },
  defender: { id: 2, name: "defender" },
  forward: { id: 3, name: "forward" },
});
