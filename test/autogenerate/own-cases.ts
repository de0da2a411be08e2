import { columnCases } from "./kinds/columns";
import { constraintCases } from "./kinds/constraints";
import { enumCases } from "./kinds/enums";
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
];
