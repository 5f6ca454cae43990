"use client";
import Link from "next/link";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { entryPage } from "@/app/_ui/lists/entry-page";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

const movementsOf = ({ account, security }: Row<"holdings.list" | "holdings.asOf">, to?: string | null): PageLink =>
  linkTo("holdings", { tab: "movements", filters: { account, security }, to });

function endHold({ holdNo, kind, locked }: Row<"holdings.holds">): ReactNode {
  if (locked === "0") return null;
  if (kind === "pledge")
    return <ApplyButton type="link" size="small" form="custody.pledge_release" data={{ holdNo }} />;
  if (kind === "restriction") return <RowCommand path="holdings.derestrict" fixed={{ holdNo }} />;
  return (
    <>
      {" "}
      <RowCommand path="holdings.unfreeze" fixed={{ holdNo }} />
      <RowCommand danger path="holdings.seize" fixed={{ holdNo }} />
    </>
  );
}

export default function HoldingsPage(): ReactElement {
  const say = useSay();
  const { may, href } = usePortal();
  const actions = may("accounts.enter") && (
    <>
      <CommandButton path="holdings.restrict" />
      <CommandButton path="holdings.freeze" />
      <CommandButton path="holdings.transfer" />
      <ApplyButton form="custody.pledge" />
      <ApplyButton form="custody.non_trade_transfer" />
    </>
  );
  return (
    <Page actions={actions}>
      <ListTabs
        page="holdings"
        tabs={{
          holdings: listTab({
            title: t("持仓", "Holdings"),
            path: "holdings.list",
            rowActions: (row) => (
              <Link href={href(movementsOf(row))} prefetch={false}>
                {say("变动", "Movements")}
              </Link>
            ),
            link: {
              column: "quantity",
              page: ({ account, security }) => linkTo("holdings", { tab: "lots", filters: { account, security } }),
            },
          }),
          lots: listTab({ title: t("份额明细", "Lots"), path: "holdings.lots" }),
          movements: listTab({
            title: t("证券变动", "Movements"),
            path: "holdings.movements",
            link: { column: "entryReference", page: entryPage },
          }),
          "as-of": listTab({
            title: t("历史持仓", "As of a day"),
            path: "holdings.asOf",
            link: { column: "quantity", page: (row) => movementsOf(row, row.date) },
          }),
          holds: listTab({
            title: t("质押与冻结", "Pledges and freezes"),
            path: "holdings.holds",
            rowActions: may("accounts.enter") ? endHold : undefined,
          }),
        }}
      />
    </Page>
  );
}
