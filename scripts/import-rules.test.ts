import { expect, test } from "vitest";
import { importFault, importsOf } from "./import-rules";

test.each([
  ["server/business/lof/nav.ts", "../custody/accounts", false],
  ["server/api/router.ts", "@/server/business", false],
  ["server/engine/book.ts", "@/db/client", true],
  ["server/engine/book.ts", "node:fs", true],
  ["server/timetable/runner.ts", "../business/lof/nav", true],
  ["server/business/lof/nav.ts", "../block-trade/rules", true],
  ["server/api/router.ts", "@/test/market", true],
  ["server/new-folder/file.ts", "@/lib/text", true],
])("%s importing %s is a fault: %s", (file, specifier, isFault) => {
  expect(importFault(file, specifier) !== undefined).toBe(isFault);
});

test("every way of importing is found", () => {
  expect(
    importsOf('import a from "a";\nimport {\n  b,\n} from "b";\nimport "c";\nexport * from "d";\nawait import("e");'),
  ).toEqual(["a", "b", "c", "d", "e"]);
});
