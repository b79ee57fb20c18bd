import { canEdit, type Permission } from "@corpusgate/frontend-fixtures";
import { expect, test } from "vitest";

const updater: Permission[] = ["CAN_READ", "CAN_UPDATE"];
const reader: Permission[] = ["CAN_READ"];

test.for([
  ["CAN_UPDATE in a corpus", { corpusContextId: "c", myPermissions: updater }, {}, true],
  [
    "readOnly wins over it",
    { corpusContextId: "c", myPermissions: updater },
    { readOnly: true },
    false,
  ],
  [
    "readOnly: false grants nothing",
    { corpusContextId: "c", myPermissions: reader },
    { readOnly: false },
    false,
  ],
  ["no corpus context", { corpusContextId: null, myPermissions: updater }, {}, false],
  ["the context was not fetched", { myPermissions: updater }, {}, false],
  ["the permissions were not fetched", { corpusContextId: "c" }, {}, false],
  ["not found", null, {}, false],
  ["still loading", undefined, {}, false],
] as const)("%s", ([, document, options, expected]) => {
  expect(canEdit(document, options)).toBe(expected);
});
