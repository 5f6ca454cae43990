import { eq, isNull, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { aliased, literal } from "@/db/expressions";
import { etfs } from "@/db/schema/etf";
import { etfDefaults, withholdings } from "@/db/schema/etf-defaults";
import { balances } from "@/db/schema/ledger";
import { securities } from "@/db/schema/register";
import type { Role } from "@/lib/choices";
import { defaultKinds, defaultStatuses } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { type Actor, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { isFundsReserve, isStillWithheld, penaltyPerDay, penaltySoFar, presentStatus, stillOwed } from "./records";

function defaultsOf(actor: Actor, role: Role): SQL | undefined {
  if (role === "operator") return undefined;
  return role === "manager" ? eq(etfs.managerOrgId, actor.orgId) : eq(etfDefaults.participantOrgId, actor.orgId);
}

const sibling = alias(etfDefaults, "sibling");

/** §5.5(2): a participant still owes, and nothing that was withheld for its reserve is left to sell. */
const mayPursue = sql<boolean>`(${isNull(etfs.id)} and coalesce(${stillOwed}, 0) > 0 and not exists (
  select from ${withholdings} join ${aliased(sibling)} on ${sibling.id} = ${withholdings.defaultId}
  where ${sibling.cashAccountId} = ${etfDefaults.cashAccountId} and ${isStillWithheld}))`;

export const etfDefaultList = defineList({
  title: t("ETF 交收违约", "ETF defaults"),
  source: ({ actor, today }, role) => ({
    from: sql`${etfDefaults}
      left join ${securities} on ${securities.id} = ${etfDefaults.assetId}
      left join ${etfs} on ${isFundsReserve}`,
    where: defaultsOf(actor, role),
    identity: [etfDefaults.id],
    order: [sql`${etfDefaults.date} desc`, sql`${etfDefaults.id} desc`],
    dateColumn: "date",
    columns: {
      id: col.id(etfDefaults.id),
      date: col.date(etfDefaults.date),
      participant: col.text(firmName(etfDefaults.participantOrgId)),
      fund: col.code(sql<string | null>`${etfs.code}`, { label: t("违约基金", "Fund in default") }),
      kind: col.choice(etfDefaults.kind, defaultKinds, { filter: true }),
      amount: col.money(etfDefaults.amount, { label: t("违约金额", "In default") }),
      netPayable: col.money(etfDefaults.netPayable, { exportOnly: true }),
      cap: col.money(etfDefaults.cap, { label: t("待处分价值上限", "Withholding cap") }),
      overdraft: col.money(stillOwed, { label: t("尚欠金额", "Still owed"), total: true }),
      penaltyPerDay: col.money(penaltyPerDay),
      penalty: col.money(penaltySoFar(today)),
      account: col.code(etfDefaults.account),
      security: col.code(securities.code),
      quantity: col.shares(etfDefaults.quantity),
      forfeited: col.money(etfDefaults.forfeited),
      mayPursue: col.flag(mayPursue, { hidden: true }),
      status: col.choice(presentStatus, defaultStatuses, { filter: true, pinned: true }),
    },
  }),
});

const withheldStatuses = {
  retained: t("待处分", "Withheld"),
  sold: t("已处置", "Sold"),
  released: t("已返还", "Returned"),
};

const withheldStatus = sql<keyof typeof withheldStatuses>`case
  when ${withholdings.sold} = ${withholdings.quantity} then ${literal(withheldStatuses, "sold")}
  when ${withholdings.returnedAt} is null then ${literal(withheldStatuses, "retained")}
  else ${literal(withheldStatuses, "released")} end`;

/** What a sale may still raise. It is the reserve's, so all that is withheld for one reserve shows the same figure. */
const securedOverdraft = sql<string | null>`case when ${isStillWithheld} then (
  select greatest(-${balances.balance}, 0) from ${balances} join ${etfDefaults} on ${etfDefaults.cashAccountId} = ${balances.accountId}
  where ${etfDefaults.id} = ${withholdings.defaultId} and ${balances.assetId} = ${CASH}) end`;

export const withheldList = defineList({
  title: t("待处分证券", "Withheld securities"),
  source: ({ actor }) => ({
    from: sql`${withholdings} join ${securities} on ${securities.id} = ${withholdings.assetId}`,
    where: isOperator(actor) ? undefined : eq(withholdings.participantOrgId, actor.orgId),
    identity: [withholdings.id],
    order: [sql`${withholdings.id} desc`],
    dateColumn: "date",
    columns: {
      id: col.id(withholdings.id),
      date: col.date(withholdings.date),
      participant: col.text(firmName(withholdings.participantOrgId)),
      account: col.code(withholdings.account),
      security: col.code(securities.code),
      closingPrice: col.decimal(withholdings.price),
      quantity: col.shares(withholdings.quantity, { total: true }),
      sold: col.shares(withholdings.sold, { label: t("已处置", "Sold") }),
      proceeds: col.money(withholdings.proceeds, { total: true }),
      overdraft: col.money(securedOverdraft, { label: t("尚欠金额", "Still owed") }),
      status: col.choice(withheldStatus, withheldStatuses, { filter: true }),
    },
  }),
});
