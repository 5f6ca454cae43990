import { and, eq, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accountLinks, accounts } from "@/db/schema/register";
import type { Doubt } from "@/lib/effect";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { Actor, ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { investorAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { kindsOf, pendingOn } from "@/server/settlement/commitments/pending";
import { allOwners } from "@/server/settlement/commitments/record";
import { type Account, accountsVisibleTo, dedicatedAccount, selectAccounts } from "./accounts";
import { withLookAlike } from "./holder-names";
import { sameHolder } from "./investor-accounts";
import { admitToMarket, forgetUnusedMarket, holdsFundsOf } from "./open-fund-markets";

const linksVisibleTo = (actor: Actor): SQL =>
  sql`exists (select from ${accounts} where ${and(
    sql`${accounts.number} in (${accountLinks.securitiesAccount}, ${accountLinks.fundAccount})`,
    accountsVisibleTo(actor),
  )})`;

export const linkFields = form({
  securitiesAccount: investorAccount({ pick: "securitiesAccount" }),
  fundAccount: investorAccount({ pick: "fundAccount" }),
});

type Link = z.output<typeof linkFields>;

const linkSubject = ({ securitiesAccount, fundAccount }: Link): string => `${securitiesAccount} · ${fundAccount}`;

const cannotLink = (one?: Account, other?: Account): Refusal =>
  new Refusal(
    "ACCOUNTS_DO_NOT_MATCH",
    withLookAlike(
      t(
        "须为同一持有人（名称和证件号码一致）的一个证券账户和一个开放式基金账户，且至少其一由贵机构托管。",
        "These must be a securities account and an open-fund account of one holder, with the same name and identity number, and your firm must keep one of them.",
      ),
      one,
      [other],
    ),
    { field: "fundAccount" },
  );

const areOpen = ({ securitiesAccount, fundAccount }: Link): SQL | undefined =>
  and(anyOf(accounts.number, [securitiesAccount, fundAccount]), eq(accounts.status, "open"));

/** Refuses two accounts that are not one holder's. `isNew` is false if the securities account has a link already. */
async function storeLink(ctx: DepositoryContext, link: Link): Promise<{ holderName: string; isNew: boolean }> {
  const { tx, today } = ctx;
  const both = await selectAccounts(tx, areOpen(link));
  const onExchange = both.find(({ kind, number }) => kind === "securities" && number === link.securitiesAccount);
  const offExchange = both.find(({ kind, number }) => kind === "open_fund" && number === link.fundAccount);
  if (!onExchange || !offExchange || !sameHolder(onExchange, offExchange)) throw cannotLink(onExchange, offExchange);
  if (onExchange.dedicatedTo) throw dedicatedAccount(onExchange, "securitiesAccount");
  const stored = await tx
    .insert(accountLinks)
    .values({ ...link, linkedOn: today })
    .onConflictDoNothing()
    .returning();
  const isNew = stored.length > 0;
  const market = present(onExchange.market, "a securities account's market");
  // An account that holds the other market's funds from an earlier register needs this link to move them out.
  if (isNew && !(offExchange.fundMarket && (await holdsFundsOf(ctx, offExchange.number, market))))
    await admitToMarket(ctx, offExchange, market, "fundAccount");
  return { holderName: onExchange.name, isNew };
}

/**
 * Either account's keeper may link them. The other account may be another firm's, so the refusal is the same whether
 * that account is missing, closed or someone else's.
 */
export async function linkAccounts(ctx: ActorContext, link: Link): Promise<void> {
  const { tx, actor, effect } = ctx;
  const own = await selectAccounts(tx, and(areOpen(link), accountsVisibleTo(actor)));
  if (own.length === 0) throw cannotLink();
  // A firm can neither read the other keeper's account nor write a link.
  const { holderName, isNew } = await unsafeAsDepository(ctx, (depository) => storeLink(depository, link));
  effect.about(linkSubject(link));
  effect.fact(terms.holderName, holderName);
  if (isNew) return;
  throw new Refusal(
    "ALREADY_LINKED",
    t(
      `${link.securitiesAccount} 已有对应的基金账户，请先取消。`,
      `${link.securitiesAccount} is already linked. Unlink it first.`,
    ),
    { field: "securitiesAccount" },
  );
}

/** A doubt and no refusal: the rules let a transfer be turned back for want of a link (2024 guide §7.2). */
async function doubtOfUnlinking(ctx: DepositoryContext, link: Link): Promise<Doubt | undefined> {
  const both = await selectAccounts(ctx.tx, areOpen(link));
  const unaffected = allOwners(ctx).filter(({ needsLink }) => !needsLink);
  const pending = await pendingOn(ctx, { accountIds: both.map(({ id }) => id) }, unaffected);
  if (pending.length === 0) return undefined;
  const kinds = kindsOf(pending);
  return {
    code: "UNFINISHED_BUSINESS",
    message: t(
      `这两个账户尚有未了结的业务（${kinds.zh}）。取消对应关系后，两者之间尚未转入的将失败。`,
      `These accounts have business pending: ${kinds.en}. Any that has yet to arrive from one in the other will fail.`,
    ),
    figure: String(pending.length),
    comparedWith: "0",
    difference: kinds,
    field: "securitiesAccount",
  };
}

export async function unlinkAccounts(
  ctx: ActorContext,
  { securitiesAccount }: { securitiesAccount: string },
): Promise<void> {
  const { tx, actor, effect } = ctx;
  const thisLink = eq(accountLinks.securitiesAccount, securitiesAccount);
  const [link] = await tx
    .select()
    .from(accountLinks)
    .where(and(thisLink, linksVisibleTo(actor)));
  if (!link) {
    throw new Refusal("NOT_FOUND", t(`${securitiesAccount} 没有对应关系。`, `${securitiesAccount} is not linked.`), {
      field: "securitiesAccount",
    });
  }
  effect.about(linkSubject(link));
  effect.fact(terms.fundAccount, link.fundAccount);
  effect.fact(terms.linkedOn, link.linkedOn);
  // A firm may read its links, but not write them, and the pending business may be the other keeper's.
  await unsafeAsDepository(ctx, async (depository) => {
    effect.doubt(await doubtOfUnlinking(depository, link));
    await depository.tx.delete(accountLinks).where(thisLink);
  });
  await forgetUnusedMarket(ctx, link.fundAccount);
}

export const linkList = defineList({
  title: t("场内外账户对应关系", "Linked accounts"),
  source: ({ actor }) => ({
    from: sql`${accountLinks}`,
    where: linksVisibleTo(actor),
    identity: [accountLinks.securitiesAccount],
    order: [accountLinks.securitiesAccount],
    columns: {
      securitiesAccount: col.code(accountLinks.securitiesAccount),
      fundAccount: col.code(accountLinks.fundAccount),
      linkedOn: col.date(accountLinks.linkedOn),
    },
  }),
});
