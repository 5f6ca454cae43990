import { type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entries } from "@/db/schema/ledger";
import { keysOf } from "@/lib/collections";
import { entryKindSpecs } from "@/lib/rulebooks";

// The codes by which day files name the business behind a ledger entry. Each kind of entry declares its own.

const SHENZHEN_CODE_LENGTH = 4;

/** Null for a kind that declares none. */
export function codeOfEntry(which: "shanghaiCode" | "shenzhenCode"): SQL {
  const codes = Object.fromEntries(Object.entries(entryKindSpecs).map(([kind, spec]) => [kind, spec[which]]));
  return sql`${JSON.stringify(codes)}::jsonb ->> ${entries.kind}`;
}

const kindsCodedInReference = keysOf(entryKindSpecs).filter((kind) => entryKindSpecs[kind].hasShenzhenCodeInReference);

export const shenzhenCashCode: SQL = sql`case
  when ${anyOf(entries.kind, kindsCodedInReference)} then left(${entries.reference}, ${SHENZHEN_CODE_LENGTH})
  else ${codeOfEntry("shenzhenCode")} end`;
