"use client";
import type { ReactElement } from "react";
import { ListView } from "@/app/_ui/lists/list-view";
import { Page } from "@/app/_ui/shell/page-frame";

export default function AuditPage(): ReactElement {
  return (
    <Page>
      <div className="narrow-prose">
        <ListView path="common.audit" />
      </div>
    </Page>
  );
}
