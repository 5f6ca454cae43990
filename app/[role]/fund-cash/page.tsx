"use client";
import type { ReactElement } from "react";
import { ListView } from "@/app/_ui/lists/list-view";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";

export default function FundCashPage(): ReactElement {
  const say = useSay();
  return (
    <Page>
      <ListView
        path="fundCash"
        empty={say(
          "还没有款项。份额登记后即在此列出。",
          "Nothing yet. Cash is listed here once its shares are registered.",
        )}
      />
    </Page>
  );
}
