import type { z } from "zod";
import type { lofTransfers } from "@/db/schema/lof-events";
import type { Choices } from "@/lib/choices";
import { shareSources, type TransferKind, transferKinds } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import {
  investorAccount,
  organisationCode,
  securityCode,
  serialNumber,
  subAccount,
} from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

// A transfer as it is stored, and as a seller enters it.

export type Transfer = typeof lofTransfers.$inferSelect;

const { to_on_exchange, within_ta, ...onExchange } = transferKinds;

const rowOf = (kinds: Partial<Choices<TransferKind>>) =>
  form({
    kind: valid.choice(kinds as Choices<TransferKind>, { label: t("业务类型", "Type") }),
    fund: securityCode({ pick: "fund" }),
    account: investorAccount({ pick: "investorAccount", aliases: ["转出账号", "From account"] }),
    shares: valid.shares({ hint: t("分拆、合并按母基金份额计", "For a split or a merge, in parent shares") }),
    targetKeeper: organisationCode({
      pick: "seller",
      when: { field: "kind", is: ["to_off_exchange", "within_ta"] },
    }).optional(),
    targetSubAccount: subAccount({
      when: { field: "kind", is: ["to_off_exchange", "to_on_exchange", "within_ta", "within_shenzhen"] },
    }).optional(),
    subAccount: subAccount({
      hint: t("仅在同一账号有多个单元或交易账号时需要", "Only where the account has several"),
    }).optional(),
    reference: serialNumber().optional(),
    sharesFrom: valid
      .choice(shareSources, {
        hint: t(
          "上证 LOF 今日买入而成交数据尚未送达时选“当日买入”，日终再检查份额",
          "For Shanghai shares bought today whose trade has not arrived. They are checked at the day's end.",
        ),
        when: { field: "kind", is: ["to_off_exchange"] },
      })
      .optional(),
  });

export const rowsByRole = { broker: rowOf(onExchange), distributor: rowOf({ to_on_exchange, within_ta }) };

export type RowSchema = ReturnType<typeof rowOf>;
export type TransferRow = z.output<RowSchema>;
