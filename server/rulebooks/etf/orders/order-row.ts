import type { z } from "zod";
import { etfMethods, etfOrderTypes } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { investorAccount, serialNumber, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { etfField } from "@/server/rulebooks/etf/funds/funds";

export const etfOrderRow = form({
  type: valid.choice(etfOrderTypes),
  fund: etfField("etf"),
  account: investorAccount({
    pick: "securitiesAccount",
    label: t("深圳证券账户", "Shenzhen account"),
    aliases: ["账号", "证券账户"],
  }),
  shares: valid.shares({ decimals: 0, max: "99999999999" }),
  method: valid
    .choice(etfMethods, { hint: t("该 ETF 只有一种方式的可不填", "Only where the ETF has both") })
    .optional(),
  shanghaiAccount: investorAccount({
    pick: "securitiesAccount",
    hint: t("跨市场实物申赎时填写", "For a cross-market order in kind"),
  }).optional(),
  subAccount: subAccount({
    hint: t("账号在多个单元托管时填写", "Only where the account is on several units"),
  }).optional(),
  reference: serialNumber().optional(),
});

export type EtfOrderRow = z.output<typeof etfOrderRow>;
