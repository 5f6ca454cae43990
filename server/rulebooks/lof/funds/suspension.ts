import { eq } from "drizzle-orm";
import type { z } from "zod";
import { fundSuspensions } from "@/db/schema/lof";
import { lofGuide2019 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { fundStatuses } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { type Reply, type Text, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { statusOn } from "@/server/rulebooks/lof/dealing/rules";
import { type Fund, fundWithCode, isSelling, standingSuspension } from "./funds";

// 2019 guide, article 33: the operator may suspend a fund at any moment. That is kept apart from the statuses that the manager
// sends, so that the manager cannot lift it, and so that the fund returns to the manager's status when it is lifted.

const article = lofGuide2019(14);

export const suspensionFields = form({ fund: securityCode({ pick: "fund" }), reason: valid.longText() });

export const resumptionFields = suspensionFields.pick({ fund: true });

/** `code` is the one with which the same request is refused when the manager has closed the fund to it. */
export function requireNotSuspended(fund: Fund, code: "FUND_NOT_OPEN" | "TRANSFERS_SUSPENDED"): void {
  const suspension = standingSuspension(fund);
  if (!suspension) return;
  const name = fundLabel(fund);
  const { suspendedAt, reason } = suspension;
  throw new Refusal(
    code,
    t(
      `运营方已于 ${suspendedAt} 暂停办理${name.zh}的业务。原因：${reason}`,
      `The operator suspended ${name.en} at ${suspendedAt}. Reason: ${reason}`,
    ),
    { field: "fund", article },
  );
}

/** A seller that is listed from a later day hears too, as the suspension may last until then. */
async function tellManagerAndSellers(ctx: DayContext, fund: Fund, message: Text): Promise<void> {
  const sellers = [...fund.distributors]
    .filter(
      ([orgId, history]) =>
        isSelling(fund, orgId, ctx.today) || history.some(({ effectiveFrom }) => effectiveFrom > ctx.today),
    )
    .map(([orgId]) => orgId);
  const page = linkTo("funds", { record: fund.code });
  await notify(
    ctx,
    distinct([fund.managerOrgId, ...sellers]).map((orgId) => ({ orgId, message, page })),
  );
}

export async function suspendFund(
  ctx: DepositoryContext,
  { fund: code, reason }: z.output<typeof suspensionFields>,
): Promise<Reply> {
  const { tx, today, now, effect } = ctx;
  const fund = await fundWithCode(tx, code);
  const name = fundLabel(fund);
  const status = statusOn(fund, today);
  if (status === "terminated")
    throw new Refusal("FUND_TERMINATED", t("该基金已终止。", "The fund has been terminated."), { field: "fund" });
  const standing = standingSuspension(fund);
  if (standing) {
    throw new Refusal(
      "WRONG_STATUS",
      t(
        `${name.zh}已于 ${standing.suspendedAt} 暂停。`,
        `${name.en} has been suspended since ${standing.suspendedAt}.`,
      ),
      { field: "fund" },
    );
  }
  effect.about(name);
  effect.change(terms.status, fundStatuses[status], t("运营方暂停", "Suspended by the operator"));
  await tx.insert(fundSuspensions).values({ fundId: fund.id, reason, suspendedAt: now });
  const message = t(
    `运营方即时暂停${name.zh}的认购、申购、赎回和转托管，已受理的申请照常办理。原因：${reason}`,
    `The operator has suspended ${name.en}. It takes no new order or transfer, and those already accepted go ahead. Reason: ${reason}`,
  );
  await tellManagerAndSellers(ctx, fund, message);
  return { message };
}

export async function resumeFund(
  ctx: DepositoryContext,
  { fund: code }: z.output<typeof resumptionFields>,
): Promise<Reply> {
  const { tx, today, now, effect } = ctx;
  const fund = await fundWithCode(tx, code);
  const name = fundLabel(fund);
  const standing = standingSuspension(fund);
  if (!standing) {
    throw new Refusal("WRONG_STATUS", t(`${name.zh}未被运营方暂停。`, `The operator has not suspended ${name.en}.`), {
      field: "fund",
    });
  }
  const status = fundStatuses[statusOn(fund, today)];
  effect.about(name);
  effect.fact(terms.reason, standing.reason);
  effect.change(terms.status, t("运营方暂停", "Suspended by the operator"), status);
  await tx.update(fundSuspensions).set({ resumedAt: now }).where(eq(fundSuspensions.id, standing.id));
  const message = t(
    `运营方已解除对${name.zh}的暂停，其今日状态为“${status.zh}”。`,
    `The operator has lifted its suspension of ${name.en}, whose status today is "${status.en}".`,
  );
  await tellManagerAndSellers(ctx, fund, message);
  return { message };
}
