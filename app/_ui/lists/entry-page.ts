import type { Row } from "@/app/_ui/api/procedures";
import { ownValue } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { entryKindSpecs } from "@/lib/rulebooks";

/** A row of the cash statement, which has no security, or of the holdings' movements. */
type Entry = Pick<Row<"cash.statement" | "holdings.movements">, "business" | "entryReference" | "account"> &
  Partial<Pick<Row<"holdings.movements">, "security">>;

/** Where a ledger entry came from. Its reference is an order's number, a day that was netted, or a fund and a day. */
export function entryPage({ business, entryReference: reference, account, security }: Entry): PageLink | undefined {
  const kind = ownValue(entryKindSpecs, business);
  if (kind?.hasNoPage) return undefined;
  const day = /\d{4}-\d\d-\d\d$/.exec(reference)?.[0];
  return kind?.link?.({ reference, day, account, security }) ?? linkTo("find", { parameters: { q: reference } });
}
