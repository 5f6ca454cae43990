import { present, Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import { FEE_ACCOUNT, payCash } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { NonTradeTransfer } from "@/server/platform/context/hooks";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { loadPayees } from "@/server/register/entitlements/payees";
import { recordResults } from "@/server/rulebooks/etf/settlement/other-results";

/** ETF guide §6.1 */
const NON_TRADE_FEE = toUnits("100");

async function chargeBothSides(
  ctx: DepositoryContext,
  { security, reference, accountIds }: NonTradeTransfer,
): Promise<void> {
  const accountOf = await loadAccountsById(ctx.tx, accountIds);
  const payerOf = await loadPayees(ctx);
  const sides = accountIds.map((accountId) => {
    const reserve = payerOf(accountOf(accountId));
    if (reserve instanceof Refusal) throw reserve;
    return { accountId, cashAccountId: present(reserve, "a Shenzhen account's reserve") };
  });
  await scheduleNetCash(
    ctx,
    ctx.calendar.next(ctx.today),
    sides.map(({ cashAccountId }) => ({
      kind: "custody.fee",
      reference,
      legs: payCash({ from: cashAccountId, to: FEE_ACCOUNT, amount: NON_TRADE_FEE }),
    })),
  );
  await recordResults(
    ctx,
    sides.map((side) => ({
      ...side,
      kind: "non_trade_fee",
      assetId: security.id,
      cash: -NON_TRADE_FEE,
      isInNextNet: true,
    })),
  );
}

export async function chargeNonTradeTransfer(
  ctx: DepositoryContext,
  transfer: NonTradeTransfer,
): Promise<Text | undefined> {
  if (!transfer.security.isEtf) return undefined;
  await chargeBothSides(ctx, transfer);
  ctx.effect.cash(t("过户费（每方，下一交易日交收）", "Fee for each side, due the next trading day"), NON_TRADE_FEE);
  return t("过户费每方 100 元，并入下一交易日的净额交收。", "Each side's fee of 100 joins the next trading day's net.");
}
