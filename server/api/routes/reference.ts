import { roles } from "@/lib/choices";
import { t } from "@/lib/text";
import { organisationList } from "@/server/access/lists";
import { createOrganisation, loadDirectory, updateOrganisation } from "@/server/access/organisations";
import { createUser } from "@/server/access/users";
import { timetable } from "@/server/business";
import { closingPriceList } from "@/server/business/custody/closing-prices";
import { feeRateFields, feeRateList, setFeeRate } from "@/server/business/custody/fee-rates";
import {
  createSecurity,
  renameSecurity,
  securityFields,
  securityList,
  securityUpload,
} from "@/server/business/custody/securities";
import { openForFirm, settlementAccountFields } from "@/server/business/custody/settlement-accounts";
import { setTradingUnit, tradingUnitFields, tradingUnitList } from "@/server/business/custody/trading-units";
import { closureList, cutoffList } from "@/server/timetable/lists";
import { organisationCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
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

const { operator: _operator, ...tenantRoles } = roles;

const organisationFields = form({
  code: organisationCode(),
  name: v.text(),
  roles: v.choices(tenantRoles, { min: 1 }),
});

const fourEyes = "reference";

export const referenceCommands = {
  organisations: {
    list: list("operator", organisationList),
    create: command("operator", {
      title: t("新增机构", "Add an organisation"),
      fourEyes,
      input: organisationFields,
      run: async ({ tx }, firm) => void (await createOrganisation(tx, firm)),
    }),
    update: command("operator", {
      title: t("修改机构", "Change an organisation"),
      fourEyes,
      input: form({ ...organisationFields.shape, active: v.flag() }),
      run: ({ tx }, firm) => updateOrganisation(tx, firm),
    }),
    addUser: command("operator", {
      ...administration,
      title: t("为机构新增用户", "Add a user to an organisation"),
      input: form({ organisation: organisationCode({ pick: "organisation" }), ...newUserFields.shape }),
      prepare: (user) => withHashedPassword(user),
      run: async ({ tx }, user) =>
        createUser(tx, (await loadDirectory(tx)).require(user.organisation, "organisation").id, user),
    }),
    openAccount: command("operator", {
      title: t("开立结算账户", "Open a settlement account"),
      fourEyes,
      input: settlementAccountFields,
      run: openForFirm,
    }),
  },
  securities: {
    ...uploadRoutes("operator", securityUpload, { title: t("新增证券", "Add a security"), fourEyes }),
    create: command("operator", {
      title: t("新增证券", "Add a security"),
      fourEyes,
      input: securityFields,
      run: async ({ tx }, security) => void (await createSecurity(tx, security)),
    }),
    rename: command("operator", {
      title: t("证券更名", "Rename a security"),
      fourEyes,
      input: securityFields.pick({ market: true, code: true, name: true }),
      run: ({ tx }, security) => renameSecurity(tx, security),
    }),
  },
  tradingUnits: {
    set: command("operator", {
      title: t("设置交易单元", "Set a trading unit"),
      fourEyes,
      input: tradingUnitFields,
      run: setTradingUnit,
    }),
  },
  feeRates: {
    set: command("operator", {
      title: t("设置费率", "Set a fee rate"),
      fourEyes,
      input: feeRateFields,
      run: setFeeRate,
    }),
  },
};
