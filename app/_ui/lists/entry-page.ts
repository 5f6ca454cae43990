import { findPage } from "@/app/_ui/shell/find-box";
import type { Row } from "@/lib/table";

/** Where a ledger entry came from. Its reference is an order's number, a day that was netted, or a fund and a day. */
export function entryPage({ business, entryReference, account, security }: Row): string | undefined {
  const kind = String(business);
  const reference = String(entryReference);
  const day = /\d{4}-\d\d-\d\d$/.exec(reference)?.[0];
  const ofDay = `from=${day}&to=${day}`;
  if (/^(cash\.|register\.)/.test(kind)) return undefined;
  if (/^custody\.(dividend|entitlement|exercise|lapse)$/.test(kind)) return "corporate-actions";
  if (!day) return findPage(reference);
  if (kind === "exchange.net") return `trading?tab=nets&f.settlementDate=${day}`;
  if (kind === "exchange.trade") return `trading?${ofDay}&f.account=${account}&f.security=${security}`;
  if (kind === "etf.agency") return `etf-agency?${ofDay}`;
  if (/^etf\.(subscription|refund|interest)$/.test(kind)) return "etf-offerings?tab=subscriptions";
  if (/^etf\.(withheld|returned|penalty|disposal|buy_in)$/.test(kind)) return "risk?tab=defaults";
  if (kind.startsWith("etf.")) return `etf-orders?${ofDay}`;
  if (/^lof\.(dividend|reinvestment)$/.test(kind)) return "dividends";
  if (/^lof\.(conversion|adjustment)$/.test(kind)) return "conversions";
  if (kind === "lof.net") return `fund-cash?f.settlementDate=${day}`;
  return reference.includes("/") ? `fund-cash?f.fund=${reference.split("/")[0]}&f.applicationDate=${day}` : "fund-cash";
}
