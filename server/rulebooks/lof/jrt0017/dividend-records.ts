import { and, eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { chunksOf } from "@/lib/collections";
import { within } from "@/server/clearing/day-files/day-file";
import { Dec } from "@/server/engine/money";
import { selectPaidDividends } from "@/server/rulebooks/lof/dividends/records";
import { type Answer, commonFields, type FileDay, ownFundAccounts, placeOf, RECORDS_PER_BATCH } from "./answers";
import { ANSWER_CODES, DIVIDEND_METHOD_CODES, toFileDate } from "./codes";
import { SUCCESS } from "./return-codes";
import { taSerial } from "./serials";

/** DividendPerUnit has two decimals, so the rate is given for this many shares. */
const DIVIDEND_UNIT = 10_000;

const ORDINARY_DIVIDEND = "0";

/** File 06: the dividends paid since the last noon. */
export async function* dividendRecords(day: FileDay): AsyncGenerator<Answer[]> {
  const rows = await selectPaidDividends(day.ctx.tx, (paidAt) =>
    and(ownFundAccounts(day), eq(funds.market, day.market), within(day, paidAt)),
  );
  for (const batch of chunksOf(rows, RECORDS_PER_BATCH)) {
    yield batch.map(({ paid, dividend, fundCode }) => ({
      FundCode: fundCode,
      ...commonFields(day),
      ...placeOf(paid.account, paid.subAccount),
      BusinessCode: ANSWER_CODES.dividend,
      ReturnCode: SUCCESS,
      TASerialNO: taSerial(day, "dividend", paid.id),
      BasisforCalculatingDividend: paid.shares,
      DividendAmount: paid.amount,
      ConfirmedAmount: paid.cashAmount,
      VolOfDividendforReinvestment: paid.reinvestedShares,
      RegistrationDate: toFileDate(dividend.recordDate),
      XRDate: toFileDate(dividend.recordDate),
      DividentDate: toFileDate(day.date),
      DividendType: ORDINARY_DIVIDEND,
      DividendPerUnit: new Dec(dividend.perShare).times(DIVIDEND_UNIT).toFixed(),
      DrawBonusUnit: String(DIVIDEND_UNIT),
      DefDividendMethod: DIVIDEND_METHOD_CODES[paid.method],
      NAV: dividend.reinvestmentNav ?? undefined,
    }));
  }
}
