import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { t } from "@/lib/text";
import {
  addOrganisation,
  addUserToOrganisation,
  changeOrganisation,
  organisationChangeFields,
  organisationFields,
} from "@/server/desk/organisations/organisations";
import { organisationList } from "@/server/platform/access/lists";
import { closureList, cutoffList } from "@/server/platform/timetable/lists";
import { enterRow } from "@/server/platform/uploads/intake";
import { organisationCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { openForFirm, settlementAccountFields } from "@/server/register/accounts/settlement-accounts";
import { setTradingUnit, tradingUnitFields, tradingUnitList } from "@/server/register/accounts/trading-units";
import { closingPriceList } from "@/server/register/reference/closing-prices";
import { depositRateFields, depositRateList, setDepositRate } from "@/server/register/reference/deposit-rates";
import { feeRateFields, feeRateList, setFeeRate } from "@/server/register/reference/fee-rates";
import { renameSecurity, securityFields, securityIntake, securityList } from "@/server/register/reference/securities";
import { timetable } from "@/server/rulebooks";
import { command, list } from "../procedures";
import { administration, newUserFields, withHashedPassword } from "./administration";
import { intakeRoutes } from "./intake";

/** What every firm may look up. */
export const referenceLists = {
  securities: list("common", securityList),
  feeRates: list("common", feeRateList),
  depositRates: list("common", depositRateList),
  closingPrices: list("common", closingPriceList),
  closures: list("common", closureList),
  cutoffs: list("common", cutoffList(timetable)),
  tradingUnits: list("common", tradingUnitList),
};

const fourEyes = "reference";

const organisationPage = ({ code }: { code: string }): PageLink =>
  linkTo("organisations", { tab: "organisations", filters: { code } });

const SECURITIES_PAGE = linkTo("reference", { tab: "securities" });
const securityPage = ({ code }: { code: string }): PageLink =>
  linkTo("reference", { tab: "securities", filters: { code } });

export const referenceCommands = {
  organisations: {
    list: list("operator", organisationList),
    create: command("operator", {
      title: t("新增机构", "Add an organisation"),
      fourEyes,
      input: organisationFields,
      run: addOrganisation,
      page: organisationPage,
    }),
    update: command("operator", {
      title: t("修改机构", "Change an organisation"),
      fourEyes,
      input: organisationChangeFields,
      run: changeOrganisation,
      page: organisationPage,
    }),
    addUser: command("operator", {
      ...administration,
      title: t("为机构新增用户", "Add a user to an organisation"),
      input: form({ organisation: organisationCode({ pick: "organisation" }), ...newUserFields.shape }),
      prepare: (user) => withHashedPassword(user),
      run: addUserToOrganisation,
      page: ({ login }) => linkTo("users", { filters: { login } }),
    }),
    openAccount: command("operator", {
      title: t("开立结算账户", "Open a settlement account"),
      fourEyes,
      input: settlementAccountFields,
      run: openForFirm,
      page: (_input, { account }) => linkTo("cash", { tab: "accounts", filters: { account } }),
    }),
  },
  securities: {
    ...intakeRoutes("operator", securityIntake, {
      title: t("新增证券", "Add a security"),
      fourEyes,
      page: SECURITIES_PAGE,
      pageOfOne: securityPage,
    }),
    create: command("operator", {
      title: t("新增证券", "Add a security"),
      fourEyes,
      input: securityFields,
      run: (ctx, security) => enterRow(ctx, securityIntake, security),
      page: (security) => securityPage(security),
    }),
    rename: command("operator", {
      title: t("证券更名", "Rename a security"),
      fourEyes,
      input: securityFields.pick({ market: true, code: true, name: true }),
      run: renameSecurity,
      page: securityPage,
    }),
  },
  tradingUnits: {
    set: command("operator", {
      title: t("设置交易单元", "Set a trading unit"),
      fourEyes,
      input: tradingUnitFields,
      run: setTradingUnit,
      page: ({ unit }) => linkTo("organisations", { tab: "units", filters: { unit } }),
    }),
  },
  depositRates: {
    set: command("operator", {
      title: t("设置活期存款利率", "Set the demand deposit rate"),
      note: t(
        "适用于 ETF 网上认购和深证 LOF 场内认购的资金，包括募集中的。",
        "Online ETF subscriptions and Shenzhen's on-exchange LOF subscriptions earn it, those under way included.",
      ),
      fourEyes,
      input: depositRateFields,
      run: setDepositRate,
      page: linkTo("reference", { tab: "interest" }),
    }),
  },
  feeRates: {
    set: command("operator", {
      title: t("设置费率", "Set a fee rate"),
      fourEyes,
      input: feeRateFields,
      run: setFeeRate,
      page: ({ fee, market, product }) => linkTo("reference", { tab: "rates", filters: { fee, market, product } }),
    }),
  },
};
