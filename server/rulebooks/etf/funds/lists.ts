import { sql } from "drizzle-orm";
import { etfMovements, etfs } from "@/db/schema/etf";
import { etfTypes } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { etfsOf } from "./funds";

export const etfStatuses = {
  pending: t("待初始登记", "Before registration"),
  open: t("正常", "Running"),
  blocked: t("暂停申赎", "Suspended"),
  exited: t("已退出登记", "Left the register"),
};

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
      status: col.choice(
        sql`case when ${etfs.exitedOn} is not null then 'exited' when ${etfs.registeredOn} is null then 'pending' when ${etfs.suspended} then 'blocked' else 'open' end`,
        etfStatuses,
        { filter: true },
      ),
    },
  }),
});

export const etfHolderList = defineList({
  title: t("ETF 持有人名册", "ETF holder register"),
  source: ({ actor }, role) => {
    return {
      from: sql`(select ${etfs.code}, ${etfMovements.accountId}, ${etfMovements.account}, ${etfMovements.subAccount}, ${etfMovements.holderName}, sum(${etfMovements.change}) as total
        from ${etfMovements} join ${etfs} on ${etfs.id} = ${etfMovements.etfId} where ${etfsOf(actor, role) ?? sql`true`} group by 1, 2, 3, 4, 5) as h`,
      where: sql`h.total <> 0`,
      identity: [sql`h.code`, sql`h.account_id`],
      order: [sql`h.code`, sql`h.total desc`, sql`h.account_id`],
      columns: {
        fund: col.code(sql`h.code`),
        account: col.code(sql`h.account`),
        holderName: col.text(sql`h.holder_name`),
        subAccount: col.code(sql`h.sub_account`),
        shares: col.shares(sql`h.total`, { total: true }),
      },
    };
  },
});
