import { anyOf } from "@/db/bulk";
import { securities } from "@/db/schema/register";
import { distinct, indexBy } from "@/lib/collections";
import { present } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { sumUnits, toUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { accountAndName, codeAndName, showAccount, showSecurity } from "@/server/register/shown/records";
import { type Contract, sharesLeft } from "./contracts";
import type { Retained } from "./entitlements";

const CLIENT = t("客户证券账户", "Client's account");
const BROKER = t("证券公司", "Broker");
const AGREED_AMOUNT = t("约定的购回交易金额", "Agreed repurchase amount");

/** Returns a function from a security's id to its code and name, such as "600000 示例股份". */
async function loadSecurityNames({ tx }: DayContext, ids: number[]): Promise<(id: number) => string> {
  const found = await tx
    .select()
    .from(securities)
    .where(anyOf(securities.id, distinct(ids)));
  const byId = indexBy(found, ({ id }) => id);
  return (id) => codeAndName(present(byId.get(id), "a security in use"));
}

export async function showContract(ctx: DepositoryContext, contract: Contract): Promise<void> {
  const { tx, effect } = ctx;
  effect.fact(terms.contractNo, contract.number);
  const directory = await loadDirectory(tx);
  effect.fact(BROKER, directory.byId(contract.orgId).name);
  await showAccount(ctx, contract.accountId, CLIENT);
  await showSecurity(ctx, contract.securityId);
  effect.shares(terms.quantity, contract.quantity);
  if (toUnits(contract.seizedQuantity) > 0n) effect.shares(terms.seizedShares, contract.seizedQuantity);
  effect.cash(terms.initialAmount, contract.initialAmount);
  effect.fact(terms.dueDate, contract.dueDate);
  if (contract.repurchaseAmount) effect.cash(AGREED_AMOUNT, contract.repurchaseAmount);
}

/** A repurchase's row need give only a contract number and an amount, so whoever approves it is shown the contracts. */
export async function showRepurchased(ctx: DepositoryContext, contracts: Contract[]): Promise<void> {
  if (!ctx.effect.isWatched || contracts.length === 0) return;
  const accountOf = await loadAccountsById(
    ctx.tx,
    contracts.map(({ accountId }) => accountId),
  );
  const nameOf = await loadSecurityNames(
    ctx,
    contracts.map(({ securityId }) => securityId),
  );
  ctx.effect.table({
    title: t("购回的合约", "Contracts repurchased"),
    columns: [
      { name: "number", label: terms.contractNo, type: "code" },
      { name: "client", label: CLIENT, type: "text" },
      { name: "security", label: terms.security, type: "text" },
      { name: "quantity", label: terms.quantity, type: "shares" },
      { name: "initialAmount", label: terms.initialAmount, type: "money" },
      { name: "dueDate", label: terms.dueDate, type: "date" },
      { name: "repurchaseAmount", label: AGREED_AMOUNT, type: "money" },
    ],
    rows: contracts.map((contract) => ({
      ...contract,
      client: accountAndName(accountOf(contract.accountId)),
      security: nameOf(contract.securityId),
    })),
  });
}

/** What a release will move: the contract's own securities if a termination kept them back, and what was retained. */
export async function showRelease(ctx: DayContext, contract: Contract, retained: Retained[]): Promise<void> {
  const { effect } = ctx;
  if (!effect.isWatched) return;
  await showSecurity(ctx, contract.securityId);
  if (contract.status === "blocked")
    effect.shares(t("划入自营账户的标的证券", "Securities for the proprietary account"), sharesLeft(contract));
  const assetIds = distinct(retained.map(({ assetId }) => assetId));
  const nameOf = await loadSecurityNames(ctx, assetIds);
  for (const assetId of assetIds) {
    const total = sumUnits(retained.filter((part) => part.assetId === assetId).map(({ amount }) => toUnits(amount)));
    if (assetId === CASH) effect.cash(terms.retainedCash, total);
    else effect.shares(t(`留存的 ${nameOf(assetId)}`, `Retained: ${nameOf(assetId)}`), total);
  }
}
