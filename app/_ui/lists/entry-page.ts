import { findPage } from "@/app/_ui/shell/find-box";
import { ownValue } from "@/lib/collections";
import type { PageLink } from "@/lib/page-links";
import { entryKindSpecs } from "@/lib/rulebooks";
import type { AnyRow } from "@/lib/table";

/** Where a ledger entry came from. Its reference is an order's number, a day that was netted, or a fund and a day. */
export function entryPage({ business, entryReference, account, security }: AnyRow): PageLink | undefined {
  const kind = ownValue(entryKindSpecs, String(business));
  if (kind?.hasNoPage) return undefined;
  const reference = String(entryReference);
  const day = /\d{4}-\d\d-\d\d$/.exec(reference)?.[0];
  return kind?.link?.({ reference, day, account: String(account), security: String(security) }) ?? findPage(reference);
}
