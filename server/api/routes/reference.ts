import { t } from "@/lib/text";
import { organisationList } from "@/server/access/lists";
import { timetable } from "@/server/business";
import { closingPriceList } from "@/server/business/custody/closing-prices";
import { feeRateFields, feeRateList, setFeeRate } from "@/server/business/custody/fee-rates";
import { renameSecurity, securityFields, securityList, securityUpload } from "@/server/business/custody/securities";
import { openForFirm, settlementAccountFields } from "@/server/business/custody/settlement-accounts";
import { setTradingUnit, tradingUnitFields, tradingUnitList } from "@/server/business/custody/trading-units";
import {
  addOrganisation,
  addUserToOrganisation,
  changeOrganisation,
  organisationChangeFields,
  organisationFields,
} from "@/server/business/organisations";
import { closureList, cutoffList } from "@/server/timetable/lists";
import { enterRow } from "@/server/uploads/upload";
import { organisationCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import { command, list } from "../procedures";
import { administration, newUserFields, withHashedPassword } from "./administration";
import { uploadRoutes } from "./uploads";

/** What every firm may look up. */
export const referenceLists = {
  securities: list("common", securityList),
  feeRates: list("common", feeRateList),
  closingPrices: list("common", closingPriceList),
  closures: list("common", closureList),
  cutoffs: list("common", cutoffList(timetable)),
  tradingUnits: list("common", tradingUnitList),
};

const fourEyes = "reference";

const organisationPage = ({ code }: { code: string }): string => `organisations?tab=organisations&f.code=${code}`;

const SECURITIES_PAGE = "reference?tab=securities";
const securityPage = ({ code }: { code: string }): string => `${SECURITIES_PAGE}&f.code=${code}`;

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
      page: ({ login }) => `users?f.login=${encodeURIComponent(login)}`,
    }),
    openAccount: command("operator", {
      title: t("开立结算账户", "Open a settlement account"),
      fourEyes,
      input: settlementAccountFields,
      run: openForFirm,
      page: (_input, { account }) => `cash?tab=accounts&f.account=${account}`,
    }),
  },
  securities: {
    ...uploadRoutes("operator", securityUpload, {
      title: t("新增证券", "Add a security"),
      fourEyes,
      page: SECURITIES_PAGE,
      pageOfOne: securityPage,
    }),
    create: command("operator", {
      title: t("新增证券", "Add a security"),
      fourEyes,
      input: securityFields,
      run: (ctx, security) => enterRow(ctx, securityUpload, security),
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
      page: ({ unit }) => `organisations?tab=units&f.unit=${unit}`,
    }),
  },
  feeRates: {
    set: command("operator", {
      title: t("设置费率", "Set a fee rate"),
      fourEyes,
      input: feeRateFields,
      run: setFeeRate,
      page: ({ fee, market, product }) => `reference?tab=rates&f.fee=${fee}&f.market=${market}&f.product=${product}`,
    }),
  },
};
