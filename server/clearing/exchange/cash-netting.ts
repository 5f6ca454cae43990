import { eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { copyRows } from "@/db/bulk";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import type { Side } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { EXCHANGE_NET, scheduleNetCash } from "@/server/clearing/net-cash";
import { CLEARING_ACCOUNT, cashLeg, FEE_ACCOUNT, type Instruction } from "@/server/engine/instruction";
import { fromUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { idOf } from "@/server/settlement/instructions";

/** §5.1: one figure for each reserve account, over every product, against the depository. */
export async function clearCash(ctx: DepositoryContext): Promise<number> {
  const { tx, today } = ctx;
  const total = (figure: SQLWrapper, side: Side): SQL<string> =>
    sql`coalesce(sum(${figure}) filter (where ${exchangeTrades.side} = ${side}), 0)`;
  const sums = await tx
    .select({
      market: exchangeTrades.market,
      participantOrgId: exchangeTrades.participantOrgId,
      cashAccountId: exchangeTrades.cashAccountId,
      bought: sql<string>`-${total(exchangeTrades.clearingAmount, "buyer")}`,
      sold: total(exchangeTrades.clearingAmount, "seller"),
      netAmount: sql<string>`sum(${exchangeTrades.netAmount})`,
    })
    .from(exchangeTrades)
    .where(eq(exchangeTrades.tradeDate, today))
    .groupBy(exchangeTrades.market, exchangeTrades.participantOrgId, exchangeTrades.cashAccountId)
    .orderBy(exchangeTrades.cashAccountId);
  if (sums.length === 0) return 0;
  const nets = sums.map((net) => ({
    ...net,
    fees: fromUnits(toUnits(net.sold) - toUnits(net.bought) - toUnits(net.netAmount)),
  }));
  const settlementDate = ctx.calendar.next(today);
  const cleared = nets.map((net) => {
    const amount = toUnits(net.netAmount);
    const fees = toUnits(net.fees);
    const legs = [
      cashLeg(net.cashAccountId, amount),
      cashLeg(FEE_ACCOUNT, fees),
      cashLeg(CLEARING_ACCOUNT, -amount - fees),
    ];
    const instruction: Instruction = { kind: EXCHANGE_NET, reference: today, legs };
    return { net, instruction };
  });
  await scheduleNetCash(
    ctx,
    settlementDate,
    cleared.map(({ instruction }) => instruction),
  );
  await copyRows(
    tx,
    exchangeNets,
    cleared.map(({ net, instruction }) => ({
      ...net,
      tradeDate: today,
      settlementDate,
      instructionId: idOf(instruction),
    })),
  );
  await notify(
    ctx,
    nets.map(({ participantOrgId: orgId, netAmount }) => {
      const amount = withSeparators(netAmount.replace("-", ""));
      const way = netAmount.startsWith("-") ? t("应付", "pay") : t("应收", "receive");
      const message = t(
        `${today} 场内交易轧差后，${settlementDate} ${way.zh} ${amount} 元。`,
        `For the exchange trades of ${today}, you ${way.en} ${amount} on ${settlementDate}.`,
      );
      return { orgId, message, page: linkTo("trading", { tab: "nets" }) };
    }),
  );
  return nets.length;
}
