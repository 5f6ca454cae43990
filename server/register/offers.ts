import { and, arrayOverlaps, eq, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { organisations } from "@/db/schema/access";
import { accounts, encumbrances, securities } from "@/db/schema/register";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { Actor } from "@/server/platform/context/context";
import { type Offers, type PickQuery, searchIn } from "@/server/platform/lists/offers";
import { accountsVisibleTo } from "./accounts/accounts";
import { investorAccountList, settlementAccountList } from "./accounts/lists";
import { isSettlementAccount } from "./accounts/settlement-accounts";
import { isCashAccount } from "./cash/cash";
import { cashStatement } from "./cash/lists";
import { corporateEntitlementList } from "./entitlements/lists";
import { issuedCertificateList } from "./holdings/certificates";
import { holdingList, lotList, movementList } from "./holdings/lists";
import { securityList } from "./reference/securities";

const BOOKING_DATE = t("记账日期", "Booking date");

/** Active firms with any of these roles, or all of them if none is named. */
const firms = (...roles: Role[]): PickQuery => ({
  from: organisations,
  code: organisations.code,
  name: organisations.name,
  where: and(eq(organisations.active, true), roles.length > 0 ? arrayOverlaps(organisations.roles, roles) : undefined),
});

const openAccounts = (actor: Actor, isOfKind: SQL): PickQuery => ({
  from: accounts,
  code: accounts.number,
  name: accounts.name,
  where: and(isOfKind, eq(accounts.status, "open"), accountsVisibleTo(actor)),
});

export const registerOffers: Offers = {
  searches: [
    searchIn(issuedCertificateList, {
      columns: ["certificateNo"],
      link: ({ certificateNo }) => linkTo("certificates", { filters: { certificateNo } }),
    }),
    searchIn(investorAccountList, {
      columns: ["account", "holderName"],
      link: ({ account }) => linkTo("holdings", { filters: { account } }),
    }),
    searchIn(settlementAccountList, {
      columns: ["account"],
      link: ({ account }) => linkTo("cash", { tab: "statement", filters: { account } }),
    }),
    searchIn(securityList, {
      columns: ["code", "name"],
      link: ({ code }) => linkTo("holdings", { filters: { security: code } }),
    }),
  ],
  reports: [
    { list: corporateEntitlementList, title: t("权益明细", "Entitlements"), by: terms.recordDate, hasPdf: true },
    { list: cashStatement, title: t("资金对账单", "Cash statement"), by: BOOKING_DATE, hasPdf: true },
    { list: movementList, title: t("证券变动", "Securities movements"), by: BOOKING_DATE },
    { list: holdingList, title: t("证券持仓", "Holdings") },
    { list: lotList, title: t("份额明细", "Lots") },
  ],
  picks: {
    organisation: () => firms(),
    participant: () => firms("broker", "custodian"),
    investor: () => firms("investor"),
    seller: () => firms("broker", "distributor"),
    custodian: () => firms("custodian"),
    security: () => ({ from: securities, code: securities.code, name: securities.name }),
    investorAccount: (actor) => openAccounts(actor, anyOf(accounts.kind, ["securities", "open_fund"])),
    securitiesAccount: (actor) => openAccounts(actor, eq(accounts.kind, "securities")),
    fundAccount: (actor) => openAccounts(actor, eq(accounts.kind, "open_fund")),
    settlementAccount: (actor) => openAccounts(actor, isSettlementAccount),
    cashAccount: (actor) => openAccounts(actor, isCashAccount),
    pledge: (actor) => ({
      from: sql`${encumbrances} join ${accounts} on ${accounts.id} = ${encumbrances.accountId}`,
      code: encumbrances.number,
      name: sql`${accounts.name} || ' → ' || ${encumbrances.beneficiary}`,
      where: and(eq(encumbrances.kind, "pledge"), accountsVisibleTo(actor)),
    }),
  },
};
