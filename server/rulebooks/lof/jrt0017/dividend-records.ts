import { and, eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { within } from "@/server/clearing/day-files/day-file";
import { Dec } from "@/server/engine/money";
import { type Answer, commonFields, type FileDay, ownFundAccounts, placeOf, taSerial } from "./answers";
import { methodCode, SUCCESS, toFileDate } from "./codes";

/** DividendPerUnit has two decimals, so the rate is given for this many shares. */
const DIVIDEND_UNIT = 10_000;

export async function dividendRecords(day: FileDay): Promise<Answer[]> {
  const rows = await day.ctx.tx
    .select({ paid: dividendEntitlements, dividend: dividends, FundCode: funds.code })
    .from(dividendEntitlements)
    .innerJoin(accounts, eq(accounts.id, dividendEntitlements.accountId))
    .innerJoin(dividends, eq(dividends.id, dividendEntitlements.dividendId))
    .innerJoin(funds, eq(funds.id, dividends.fundId))
    .where(and(ownFundAccounts(day), eq(funds.market, day.market), within(day, dividendEntitlements.paidAt)))
    .orderBy(dividendEntitlements.id);
  return rows.map(({ paid, dividend, FundCode }) => ({
    ...commonFields(day),
    ...placeOf(paid.account, paid.subAccount),
    FundCode,
    BusinessCode: "143",
    ReturnCode: SUCCESS,
    TASerialNO: taSerial(day, 7, paid.id),
    BasisforCalculatingDividend: paid.shares,
    DividendAmount: paid.amount,
    ConfirmedAmount: paid.cashAmount,
    VolOfDividendforReinvestment: paid.reinvestedShares,
    RegistrationDate: toFileDate(dividend.recordDate),
    XRDate: toFileDate(dividend.recordDate),
    DividentDate: toFileDate(day.date),
    DividendType: "0",
    DividendPerUnit: new Dec(dividend.perShare).times(DIVIDEND_UNIT).toFixed(),
    DrawBonusUnit: String(DIVIDEND_UNIT),
    DefDividendMethod: methodCode(paid.method),
    NAV: dividend.reinvestmentNav ?? undefined,
  }));
}
