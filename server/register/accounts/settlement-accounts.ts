import { and, eq, isNull } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { accounts } from "@/db/schema/register";
import { type Role, type SettlementAccountKind, settlementAccountKinds } from "@/lib/choices";
import { indexBy, keysOf } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { type Reply, type Text, t } from "@/lib/text";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { organisationCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { accountAndName } from "@/server/register/shown/records";
import { type Account, selectAccounts } from "./accounts";

/** Our own numbering: the kind's prefix, a hyphen, and the firm's code. */
const PREFIXES: Record<SettlementAccountKind, string> = {
  non_guaranteed: "SHNG",
  non_guaranteed_own: "SHNP",
  securities_settlement: "SHSS",
  fund_reserve: "OF",
  sh_reserve: "SHA",
  sz_reserve: "SZC",
  settlement_margin: "SZM",
  sz_securities_settlement: "SZSS",
};

/** An account that is opened for a fund has this prefix, whatever its kind, and the fund's code. */
const FUND_PREFIX = "FUND";

/** 2024 guide §3.2.2: the account for each market's trading and on-exchange dividends. */
export const RESERVE_OF = { SH: "sh_reserve", SZ: "sz_reserve" } as const;

export const participantRoles: Role[] = ["broker", "custodian", "distributor", "manager"];

export const isSettlementAccount = anyOf(accounts.kind, keysOf(settlementAccountKinds));

type Opening = {
  owner: Firm;
  kind: SettlementAccountKind;
  contact?: string;
  fund?: { id: number; code: string; name: string };
};

/** A firm has one of each kind. One that was closed opens again under its old number. */
export async function openSettlementAccount(
  { tx, today }: DepositoryContext,
  { owner, kind, contact, fund }: Opening,
): Promise<Account> {
  const number = fund ? `${FUND_PREFIX}-${fund.code}` : `${PREFIXES[kind]}-${owner.code}`;
  const [opened] = await tx
    .insert(accounts)
    .values({
      kind,
      number,
      name: fund?.name ?? owner.name,
      orgId: owner.id,
      fundId: fund?.id,
      contact,
      openedOn: today,
    })
    .onConflictDoUpdate({
      target: [accounts.number, accounts.orgId, accounts.subAccount],
      set: { status: "open", contact, openedOn: today },
      setWhere: eq(accounts.status, "closed"),
    })
    .returning();
  if (opened) return opened as Account;
  const name = settlementAccountKinds[kind];
  throw new Refusal(
    "DUPLICATE",
    t(`${owner.name} 已有${name.zh} ${number}。`, `${owner.name} already has this account: ${name.en} ${number}.`),
    { field: "kind" },
  );
}

export const openedText = ({ number }: Account): Text => t(`已开立账户 ${number}。`, `The account ${number} is open.`);

export const settlementAccountFields = form({
  organisation: organisationCode({ pick: "organisation" }),
  kind: valid.choice(settlementAccountKinds),
  contact: valid.text().optional(),
});

/** The operator opens an account for a participant directly. A qualified investor must apply for one instead. */
export async function openForFirm(
  ctx: DepositoryContext,
  { organisation, ...opening }: z.output<typeof settlementAccountFields>,
): Promise<Reply & { account: string }> {
  const directory = await loadDirectory(ctx.tx);
  const owner = directory.require(organisation, "organisation", participantRoles);
  const account = await openSettlementAccount(ctx, { owner, ...opening });
  ctx.effect.about(accountAndName(account));
  ctx.effect.concernedOrgId = owner.id;
  return { message: openedText(account), account: account.number };
}

export type SettlementAccountFinder = (
  owner: Firm,
  kind: SettlementAccountKind,
  blame: { field?: string; article: Text },
) => Account;

export async function loadSettlementAccounts(tx: Tx): Promise<SettlementAccountFinder> {
  const open = await selectAccounts(tx, and(isSettlementAccount, eq(accounts.status, "open"), isNull(accounts.fundId)));
  const byOwner = indexBy(open, ({ kind, orgId }) => kind + orgId);
  return (owner, kind, blame) => {
    const account = byOwner.get(kind + owner.id);
    if (account) return account;
    const name = settlementAccountKinds[kind];
    throw new Refusal(
      "SETTLEMENT_ACCOUNT_MISSING",
      t(`${owner.name} 没有${name.zh}，须先申请开立。`, `${owner.name} must first apply for this account: ${name.en}.`),
      blame,
    );
  };
}

/** A firm's own open-fund reserve, opened if it has none. */
export async function ownReserve(ctx: DepositoryContext, owner: Firm): Promise<Account> {
  const [open] = await selectAccounts(
    ctx.tx,
    and(
      eq(accounts.orgId, owner.id),
      eq(accounts.kind, "fund_reserve"),
      eq(accounts.status, "open"),
      isNull(accounts.fundId),
    ),
  );
  return open ?? openSettlementAccount(ctx, { owner, kind: "fund_reserve" });
}
