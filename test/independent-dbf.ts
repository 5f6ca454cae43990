import { read, set_cptable, utils } from "@e965/xlsx";
import * as codepages from "@e965/xlsx/dist/cpexcel.full.mjs";

set_cptable(codepages);

/** SheetJS's DBF reader, which shares nothing with ours. Blank cells are left out. */
export function readWithSheetJs(bytes) {
  const { Sheets, SheetNames } = read(bytes, { type: "buffer" });
  return utils
    .sheet_to_json(Sheets[SheetNames[0]])
    .map((row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== "")));
}
