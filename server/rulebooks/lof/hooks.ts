import { eq, sql } from "drizzle-orm";
import { funds, navs } from "@/db/schema/lof";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/platform/context/context";
import type { RegisterCommand, SecurityClass } from "@/server/platform/context/hooks";
import { editionOf } from "./dealing/rules";
import { assetsOf, loadFunds, termsOn } from "./funds/funds";

// What the register asks of this rulebook. `RulebookHooks` describes each question.

export async function keepsLotDates({ tx, today }: DayContext, assetId: number): Promise<boolean> {
  const [fund] = await loadFunds(tx, eq(funds.id, assetId));
  return fund !== undefined && termsOn(fund, today).keepsLotDates === true;
}

/** The 2019 guide (chapter 4) sells lots in the fund's own order. The 2024 guide (§5.3) always sells the oldest. */
export async function soldNewestFirst({ tx, today }: DayContext): Promise<number[]> {
  if (editionOf("SH", "on-exchange", today) !== "2019") return [];
  const inShanghai = await loadFunds(tx, eq(funds.market, "SH"));
  return inShanghai.filter((fund) => termsOn(fund, today).lotOrder === "lifo").flatMap(assetsOf);
}

export function takesOver(command: RegisterCommand, { product, isEtf }: SecurityClass): Refusal | undefined {
  if (command !== "move_between_units" || product !== "fund" || isEtf) return undefined;
  const message = t("LOF 请在“转托管”页办理。", "A LOF moves on the Transfers page.");
  return new Refusal("WRONG_PRODUCT", message, { field: "security" });
}

/** Every NAV, in the columns of `recentPrices`: security, is a NAV, date, trade number (it has none), price. */
export const navsAsPrices = sql`select ${navs.fundId}, true, ${navs.date}, '', ${navs.nav} from ${navs}`;
