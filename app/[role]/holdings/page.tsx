"use client";
import type { ReactElement } from "react";
import { ListTabs, Page } from "@/app/_ui/page-frame";
import { t } from "@/lib/text";

export default function HoldingsPage(): ReactElement {
  return (
    <Page>
      <ListTabs
        tabs={[
          {
            tab: "holdings",
            title: t("持仓", "Holdings"),
            path: "holdings.list",
            link: {
              column: "quantity",
              page: ({ account, security }) => `holdings?tab=lots&f.account=${account}&f.security=${security}`,
            },
          },
          { tab: "lots", title: t("份额明细", "Lots"), path: "holdings.lots" },
          { tab: "movements", title: t("证券变动", "Movements"), path: "holdings.movements" },
        ]}
      />
    </Page>
  );
}
