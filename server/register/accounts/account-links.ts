import { and, eq, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accountLinks, accounts } from "@/db/schema/register";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { investorAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { type Account, accountsVisibleTo, dedicatedAccount, selectAccounts } from "./accounts";
import { withLookAlike } from "./holder-names";
import { sameHolder } from "./investor-accounts";

const linksVisibleTo = (actor: Actor): SQL =>
  sql`exists (select from ${accounts} where ${and(
    sql`${accounts.number} in (${accountLinks.securitiesAccount}, ${accountLinks.fundAccount})`,
    accountsVisibleTo(actor),
  )})`;

export const linkFields = form({
  securitiesAccount: investorAccount({ pick: "securitiesAccount" }),
  fundAccount: investorAccount({ pick: "fundAccount" }),
});

const linkSubject = ({ securitiesAccount, fundAccount }: z.output<typeof linkFields>): string =>
  `${securitiesAccount} · ${fundAccount}`;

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

/** Either account's keeper may link them. One refusal covers every fault, so it reveals nothing of the other account. */
export async function linkAccounts(
  { tx, actor, today, effect }: ActorContext,
  link: z.output<typeof linkFields>,
): Promise<void> {
  const open = and(anyOf(accounts.number, [link.securitiesAccount, link.fundAccount]), eq(accounts.status, "open"));
  if ((await selectAccounts(tx, and(open, accountsVisibleTo(actor)))).length === 0) throw cannotLink();
  await unsafeAsDepository({ tx }, async () => {
    const both = await selectAccounts(tx, open);
    const onExchange = both.find(({ kind, number }) => kind === "securities" && number === link.securitiesAccount);
    const offExchange = both.find(({ kind, number }) => kind === "open_fund" && number === link.fundAccount);
    if (!onExchange || !offExchange || !sameHolder(onExchange, offExchange)) throw cannotLink(onExchange, offExchange);
    if (onExchange.dedicatedTo) throw dedicatedAccount(onExchange, "securitiesAccount");
    effect.about(linkSubject(link));
    effect.fact(terms.holderName, onExchange.name);
    const linked = await tx
      .insert(accountLinks)
      .values({ ...link, linkedOn: today })
      .onConflictDoNothing()
      .returning();
    if (linked.length > 0) return;
    throw new Refusal(
      "ALREADY_LINKED",
      t(
        `${link.securitiesAccount} 已有对应的基金账户，请先取消。`,
        `${link.securitiesAccount} is already linked. Unlink it first.`,
      ),
      { field: "securitiesAccount" },
    );
  });
}

export async function unlinkAccounts(
  { tx, actor, effect }: ActorContext,
  { securitiesAccount }: { securitiesAccount: string },
): Promise<void> {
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
  await unsafeAsDepository({ tx }, async () => {
    await tx.delete(accountLinks).where(thisLink);
  });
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
