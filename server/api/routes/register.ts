import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { t } from "@/lib/text";
import { command, list } from "@/server/api/procedures";
import { linkAccounts, linkFields, linkList, unlinkAccounts } from "@/server/register/accounts/account-links";
import {
  accountField,
  barDesignation,
  barFields,
  designate,
  designationFields,
  revokeDesignation,
} from "@/server/register/accounts/designation";
import {
  accountIntake,
  amendAccount,
  amendmentFields,
  clientAccountIntake,
} from "@/server/register/accounts/investor-accounts";
import { investorAccountList, settlementAccountList } from "@/server/register/accounts/lists";
import { cashMovementFields, payIn, payOut } from "@/server/register/cash/cash";
import { cashAsOf, cashStatement, defaultList } from "@/server/register/cash/lists";
import { holdingsAsOf } from "@/server/register/holdings/as-of";
import { freeze, freezeFields, seize, seizureFields, unfreeze } from "@/server/register/holdings/court-orders";
import { releaseFields } from "@/server/register/holdings/encumbrances";
import { encumbranceList, holdingList, lotList, movementList } from "@/server/register/holdings/lists";
import {
  derestrictionFields,
  liftRestriction,
  restrictionFields,
  restrictShares,
} from "@/server/register/holdings/restricted-shares";
import { transferToUnit, unitTransferFields } from "@/server/register/holdings/unit-transfer";
import { cashIntake, lotIntake, reverseOpeningLot } from "@/server/register/opening/register-import";
import { intakeRoutes } from "./intake";

type OfAccount = { account: string };

const STATEMENT_PAGE = linkTo("cash", { tab: "statement" });
const statementPage = ({ account }: OfAccount): PageLink => linkTo("cash", { tab: "statement", filters: { account } });

const ACCOUNTS_PAGE = linkTo("accounts", { tab: "accounts" });
const accountPage = ({ account }: OfAccount): PageLink => linkTo("accounts", { tab: "accounts", filters: { account } });

const LOTS_PAGE = linkTo("holdings", { tab: "lots" });
const lotsPage = ({ account }: OfAccount): PageLink => linkTo("holdings", { tab: "lots", filters: { account } });

const movementsPage = ({ account }: OfAccount): PageLink =>
  linkTo("holdings", { tab: "movements", filters: { account } });

const holdPage = ({ holdNo }: { holdNo: string }): PageLink =>
  linkTo("holdings", { tab: "holds", filters: { holdNo } });

const linkPage = ({ securitiesAccount }: { securitiesAccount: string }): PageLink =>
  linkTo("accounts", { tab: "links", filters: { securitiesAccount } });

export const cashRoutes = (role: Role) => ({
  accounts: list(role, settlementAccountList),
  statement: list(role, cashStatement),
  asOf: list(role, cashAsOf),
  defaults: list(role, defaultList),
  payIn: command(role, {
    title: role === "operator" ? t("确认入金", "Confirm a credit") : t("入金（沙箱）", "Pay in (sandbox)"),
    note: t(
      "最终交收时点之后到账的资金不计入当日交收。",
      "Cash that arrives after final settlement does not count for that day.",
    ),
    fourEyes: "cash",
    input: cashMovementFields,
    run: payIn,
    page: (input) => statementPage(input),
  }),
});

export const operatorCashRoutes = {
  ...cashRoutes("operator"),
  payOut: command("operator", {
    title: t("确认出金", "Confirm a withdrawal"),
    fourEyes: "cash",
    input: cashMovementFields,
    run: payOut,
    page: (input) => statementPage(input),
  }),
};

export const holdingRoutes = (role: Role) => ({
  list: list(role, holdingList),
  lots: list(role, lotList),
  asOf: list(role, holdingsAsOf),
  movements: list(role, movementList),
  holds: list(role, encumbranceList),
});

const fourEyes = "reference";

export const keeperHoldingRoutes = (role: Role) => ({
  ...holdingRoutes(role),
  transfer: command(role, {
    title: t("深市转托管", "Move to another custody unit"),
    fourEyes: "orders",
    input: unitTransferFields,
    run: transferToUnit,
    page: movementsPage,
  }),
});

export const operatorHoldingRoutes = {
  ...holdingRoutes("operator"),
  restrict: command("operator", {
    title: t("限售或高管锁定", "Restrict from sale"),
    fourEyes,
    input: restrictionFields,
    run: restrictShares,
    page: (_input, placed) => holdPage(placed),
  }),
  derestrict: command("operator", {
    title: t("解除限售", "Lift the restriction"),
    fourEyes,
    input: derestrictionFields,
    run: liftRestriction,
    page: holdPage,
  }),
  freeze: command("operator", {
    title: t("司法冻结", "Judicial freeze"),
    fourEyes,
    input: freezeFields,
    run: freeze,
    page: (_input, placed) => holdPage(placed),
  }),
  unfreeze: command("operator", {
    title: t("解除冻结", "Lift the freeze"),
    fourEyes,
    input: releaseFields,
    run: unfreeze,
    page: holdPage,
  }),
  seize: command("operator", {
    title: t("司法扣划", "Seize"),
    fourEyes,
    input: seizureFields,
    run: (ctx, input) => seize(ctx, input),
    page: ({ holdNo }) => linkTo("holdings", { tab: "movements", filters: { entryReference: holdNo } }),
  }),
};

export const accountReadRoutes = (role: Role) => ({
  list: list(role, investorAccountList),
  links: list(role, linkList),
});

const opening = {
  title: t("开立账户", "Open an account"),
  fourEyes: "reference",
  page: ACCOUNTS_PAGE,
  pageOfOne: accountPage,
} as const;

const linkRoutes = (role: Role) => ({
  link: command(role, {
    title: t("建立场内外账户对应关系", "Link two accounts"),
    fourEyes: "reference",
    input: linkFields,
    run: linkAccounts,
    page: linkPage,
  }),
  unlink: command(role, {
    title: t("取消对应关系", "Unlink"),
    fourEyes: "reference",
    input: linkFields.pick({ securitiesAccount: true }),
    run: unlinkAccounts,
    page: linkPage,
  }),
});

export const keeperAccountRoutes = (role: Role) => ({
  ...accountReadRoutes(role),
  ...linkRoutes(role),
  ...intakeRoutes(role, clientAccountIntake, opening),
});

export const exchangeAccountRoutes = (role: Role) => ({
  ...keeperAccountRoutes(role),
  revoke: command(role, {
    title: t("撤销指定交易", "Revoke the designation"),
    note: t("账户及其持仓将立即离开贵机构。", "The account and its holdings leave your firm at once."),
    fourEyes,
    input: accountField,
    run: (ctx, input) => revokeDesignation(ctx, input),
    page: accountPage,
  }),
  designate: command(role, {
    title: t("办理指定交易", "Take a designation"),
    fourEyes,
    input: designationFields,
    run: designate,
    page: accountPage,
  }),
});

export const operatorAccountRoutes = {
  bar: command("operator", {
    title: t("限制转指定", "Bar from changing designation"),
    fourEyes,
    input: barFields,
    run: barDesignation,
    page: accountPage,
  }),
  ...accountReadRoutes("operator"),
  ...linkRoutes("operator"),
  ...intakeRoutes("operator", accountIntake, opening),
  amend: command("operator", {
    title: t("变更账户资料", "Amend the account"),
    fourEyes: "reference",
    input: amendmentFields,
    run: amendAccount,
    page: accountPage,
  }),
};

export const registerImportRoutes = {
  openingLots: {
    ...intakeRoutes("operator", lotIntake, {
      title: t("录入期初持仓", "Enter an opening lot"),
      fourEyes: "reference",
      page: LOTS_PAGE,
      pageOfOne: lotsPage,
    }),
    reverse: command("operator", {
      title: t("冲回期初持仓", "Reverse an opening lot"),
      fourEyes: "reference",
      input: lotIntake.row,
      run: reverseOpeningLot,
      page: movementsPage,
    }),
  },
  openingCash: intakeRoutes("operator", cashIntake, {
    title: t("录入期初资金", "Enter opening cash"),
    fourEyes: "cash",
    page: STATEMENT_PAGE,
    pageOfOne: statementPage,
  }),
};
