import { columnCases } from "./kinds/columns";
import { constraintCases } from "./kinds/constraints";
import { enumCases } from "./kinds/enums";
import { extraCases } from "./kinds/extras";
import { guaranteeCases } from "./kinds/guarantees";
import { heirCases } from "./kinds/heirs";
import { impliedCases } from "./kinds/implied";
import { keyCases } from "./kinds/keys";
import { mappingCases } from "./kinds/mappings";
import { renameCases } from "./kinds/renames";
import { strangerCases } from "./kinds/strangers";
import { viewCases } from "./kinds/views";

export const ownCases = [
  ...columnCases,
  ...constraintCases,
  ...enumCases,
  ...viewCases,
  ...renameCases,
  ...mappingCases,
  ...strangerCases,
  ...keyCases,
  ...extraCases,
  ...guaranteeCases,
  ...heirCases,
  ...impliedCases,
];
