import { sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { etfs } from "@/db/schema/etf";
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
