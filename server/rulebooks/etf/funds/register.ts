import { sql } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { accounts, type CertificateContent } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { issueCertificate } from "@/server/register/holdings/certificates";
import type { Etf } from "./funds";

const TOP_HOLDERS = 10;

export const certify = (ctx: DepositoryContext, etf: Etf, title: Text, content: CertificateContent): Promise<string> =>
  issueCertificate(ctx, {
    orgId: etf.managerOrgId,
    subject: etf.code,
    title,
    content: {
      ...content,
      lines: [t(`基金：${etf.name}（${etf.code}）`, `Fund: ${etf.code} ${etf.name}`), ...content.lines],
    },
  });

/** `total` and `holders` are of the whole register, and so the same in every row. */
type TopHolder = Record<"number" | "name" | "shares" | "percent" | "total" | "holders", string>;

/** An account number that is kept in several places counts as one holder. */
function topHolders(tx: Tx, etf: Etf): Promise<TopHolder[]> {
  return tx.execute<TopHolder>(sql`
    select number, name, trunc(shares)::text as shares,
      round(100 * shares / sum(shares) over (), 2)::text as percent,
      trunc(sum(shares) over ())::text as total,
      (count(*) over ())::text as holders
    from (
      select ${accounts.number} as number, min(${accounts.name}) as name, sum(${balances.balance}) as shares
      from ${balances}
      join ${accounts} on ${accounts.id} = ${balances.accountId}
      where ${balances.assetId} = ${etf.id} and ${balances.balance} > 0
      group by ${accounts.number}
    ) as holder
    order by holder.shares desc, number
    limit ${TOP_HOLDERS}`);
}

/** The register's totals and its ten largest holders. */
export async function certifyRegister(ctx: DepositoryContext, etf: Etf, title: Text, lines: Text[]): Promise<string> {
  const top = await topHolders(ctx.tx, etf);
  const total = withSeparators(top[0]?.total ?? "0");
  const holders = top[0]?.holders ?? "0";
  return certify(ctx, etf, title, {
    lines: [
      ...lines,
      t(`总份额：${total}　持有人户数：${holders}`, `Shares: ${total}   Holders: ${holders}`),
      t("前十名持有人：", "The ten largest holders:"),
    ],
    columns: [
      { label: terms.account },
      { label: terms.holderName },
      { label: terms.shares, isFigure: true },
      { label: t("比例（%）", "Per cent"), isFigure: true },
    ],
    rows: top.map(({ number, name, shares, percent }) => [number, name, shares, percent]),
  });
}
