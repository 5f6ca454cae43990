import { and, desc, eq } from "drizzle-orm";
import { corporateActions } from "@/db/schema/corporate-actions";
import type { Doubt } from "@/lib/effect";
import { type Text, t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, manyTimesOff } from "@/server/platform/validation/doubts/figures";
import { enteredBefore } from "@/server/platform/validation/doubts/repeats";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { namedClose } from "@/server/register/reference/price-doubts";
import { latestPcf } from "@/server/rulebooks/etf/pcf/history";
import type { Etf } from "./funds";

/** One distribution is a few per cent of the NAV. */
const HIGHEST_YIELD = "0.1";

const field = "perTenShares";
const PER_TEN_SHARES: Text = t("每 10 份红利", "The dividend for each 10 shares");

async function worthOfShare({ tx, today }: DayContext, etf: Etf): Promise<Named> {
  const pcf = await latestPcf(tx, etf.id, today);
  if (pcf)
    return { name: t(`${pcf.list.previousDay} 的净值`, `the NAV of ${pcf.list.previousDay}`), value: pcf.list.nav };
  const close = (await loadCloses(tx, [etf.id], today)).get(etf.id);
  return close ? namedClose(etf.code, close) : { name: t("面值", "the face value"), value: "1.00" };
}

async function againstWorth(ctx: DayContext, etf: Etf, figure: Named): Promise<Doubt | undefined> {
  const worth = await worthOfShare(ctx, etf);
  const name = t(
    `按${worth.name.zh} ${worth.value} 计的通常上限`,
    `the usual ceiling at ${worth.name.en} (${worth.value})`,
  );
  const value = new Dec(worth.value).times(10).times(HIGHEST_YIELD).toFixed();
  return above({ field, figure, comparedWith: { name, value } });
}

async function againstLast({ tx }: DayContext, etf: Etf, figure: Named): Promise<Doubt | undefined> {
  const [last] = await tx
    .select()
    .from(corporateActions)
    .where(and(eq(corporateActions.securityId, etf.id), eq(corporateActions.kind, "cash_dividend")))
    .orderBy(desc(corporateActions.recordDate))
    .limit(1);
  if (!last) return undefined;
  const name = t(`登记日为 ${last.recordDate} 的分红`, `that of the record date ${last.recordDate}`);
  const comparedWith = { name, value: new Dec(last.perShare).times(10).toFixed() };
  const isRepeat = last.status !== "done" && new Dec(figure.value).eq(comparedWith.value);
  return isRepeat ? enteredBefore({ field, figure, comparedWith }) : manyTimesOff({ field, figure, comparedWith });
}

/** Call it before the dividend is stored, or it would be compared with itself. */
export async function doubtDividend(ctx: DayContext, etf: Etf, perTenShares: string): Promise<void> {
  const figure = { name: PER_TEN_SHARES, value: perTenShares };
  ctx.effect.doubt((await againstWorth(ctx, etf, figure)) ?? (await againstLast(ctx, etf, figure)));
}
