import { and, type SQL } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { accounts } from "@/db/schema/register";
import { t } from "@/lib/text";
import { isWhole, toUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import { investorAccount, organisationCode, securityCode, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, loadAccountFinder } from "@/server/register/accounts/accounts";
import { loadSecurityFinder } from "@/server/register/reference/securities";
import { type Holding, wholeSharesOnly } from "./holding";

const severalPlaces = t("账号在多处托管时填写", "Only where the number is kept in several places");

export const holdingFields = form({
  account: investorAccount({ pick: "investorAccount" }),
  subAccount: subAccount({ hint: severalPlaces }).optional(),
  security: securityCode({ pick: "security" }),
  quantity: valid.shares(),
});

export const keeperField = (): z.ZodOptional<z.ZodType<string, string>> =>
  organisationCode({ pick: "organisation", hint: severalPlaces }).optional();

export const targetFields = form({
  targetAccount: investorAccount(),
  targetKeeper: keeperField(),
  targetSubAccount: subAccount({ hint: severalPlaces }).optional(),
});

type Place = { account: string; keeper?: string; subAccount?: string; evenDedicated?: boolean };

export async function findInvestorAccount(
  { tx }: DayContext,
  place: Place,
  field: string,
  scope?: SQL,
): Promise<Account> {
  let keeperId: number | undefined;
  if (place.keeper) {
    const directory = await loadDirectory(tx);
    keeperId = directory.require(place.keeper, field).id;
  }
  const find = await loadAccountFinder(
    tx,
    [place.account],
    and(anyOf(accounts.kind, ["securities", "open_fund"]), scope),
  );
  return find(place.account, field, {
    keeperId,
    subAccount: place.subAccount,
    evenUndesignated: true,
    evenDedicated: place.evenDedicated,
  });
}

export function sharesIn(account: Account, given: string): Units {
  const quantity = toUnits(given);
  if (account.market && !isWhole(quantity)) throw wholeSharesOnly("quantity");
  return quantity;
}

export async function findHolding(
  ctx: DayContext,
  input: Place & z.output<typeof holdingFields>,
  scope?: SQL,
): Promise<Holding> {
  const account = await findInvestorAccount(ctx, input, "account", scope);
  const findSecurity = await loadSecurityFinder(ctx.tx);
  const security = findSecurity(input.security, account.market, "security");
  const quantity = sharesIn(account, input.quantity);
  return { account, accountId: account.id, assetId: security.id, securityCode: security.code, quantity };
}
