import { present, Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import { FEE_ACCOUNT, payCash } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { NonTradeTransfer } from "@/server/platform/context/hooks";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";
import { loadPayees } from "@/server/register/entitlements/payees";

/** ETF guide §6.1 */
const NON_TRADE_FEE = toUnits("100");

async function chargeBothSides(ctx: DepositoryContext, reference: string, sides: Account[]): Promise<void> {
  const payerOf = await loadPayees(ctx);
  await scheduleNetCash(
    ctx,
    ctx.calendar.next(ctx.today),
    sides.map((account) => {
      const reserve = payerOf(account);
      if (reserve instanceof Refusal) throw reserve;
      return {
        kind: "custody.fee",
        reference,
        legs: payCash({
          from: present(reserve, "a Shenzhen account's reserve"),
          to: FEE_ACCOUNT,
          amount: NON_TRADE_FEE,
        }),
      };
    }),
  );
}

export async function chargeNonTradeTransfer(
  ctx: DepositoryContext,
  { security, reference, accountIds }: NonTradeTransfer,
): Promise<Text | undefined> {
  if (!security.isEtf) return undefined;
  const accountOf = await loadAccountsById(ctx.tx, accountIds);
  await chargeBothSides(ctx, reference, accountIds.map(accountOf));
  ctx.effect.cash(t("过户费（每方，下一交易日交收）", "Fee for each side, due the next trading day"), NON_TRADE_FEE);
  return t("过户费每方 100 元，并入下一交易日的净额交收。", "Each side's fee of 100 joins the next trading day's net.");
}
