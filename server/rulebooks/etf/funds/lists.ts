import { type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { etfMovements, etfs } from "@/db/schema/etf";
import { etfTypes } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { etfsOf } from "./funds";

const etfStatuses = {
  pending: t("待初始登记", "Before registration"),
  open: t("正常", "Running"),
  blocked: t("暂停申赎", "Suspended"),
  exited: t("已退出登记", "Left the register"),
};

const etfStatus = sql<keyof typeof etfStatuses>`case
  when ${etfs.exitedOn} is not null then ${literal(etfStatuses, "exited")}
  when ${etfs.registeredOn} is null then ${literal(etfStatuses, "pending")}
  when ${etfs.suspended} then ${literal(etfStatuses, "blocked")}
  else ${literal(etfStatuses, "open")} end`;

export const etfList = defineList({
  title: t("ETF", "ETFs"),
  source: ({ actor }, role) => ({
    from: sql`${etfs}`,
    where: etfsOf(actor, role),
    identity: [etfs.id],
    order: [etfs.code],
    columns: {
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      kind: col.choice(etfs.type, etfTypes, { filter: true }),
      manager: col.text(firmName(etfs.managerOrgId)),
      custodian: col.text(firmName(etfs.custodianOrgId)),
      registrationDay: col.date(etfs.registeredOn),
      status: col.choice(etfStatus, etfStatuses, { filter: true }),
    },
  }),
});

/** Each account's holding in each of these funds, as the sum of its movements. */
const holdingsIn = (whichFunds: SQL | undefined): SQL => sql`(
  select ${etfs.code} as fund, ${etfMovements.accountId} as account_id, ${etfMovements.account} as account,
    ${etfMovements.subAccount} as sub_account, ${etfMovements.holderName} as holder_name,
    sum(${etfMovements.change}) as shares
  from ${etfMovements}
  join ${etfs} on ${etfs.id} = ${etfMovements.etfId}
  where ${whichFunds ?? sql`true`}
  group by 1, 2, 3, 4, 5
) as holding`;

export const etfHolderList = defineList({
  title: t("ETF 持有人名册", "ETF holder register"),
  source: ({ actor }, role) => ({
    from: holdingsIn(etfsOf(actor, role)),
    where: sql`holding.shares <> 0`,
    identity: [sql`holding.fund`, sql`holding.account_id`],
    order: [sql`holding.fund`, sql`holding.shares desc`, sql`holding.account_id`],
    columns: {
      fund: col.code(sql`holding.fund`),
      account: col.code(sql`holding.account`),
      holderName: col.text(sql`holding.holder_name`),
      subAccount: col.code(sql`holding.sub_account`),
      shares: col.shares(sql`holding.shares`, { total: true }),
    },
  }),
});
