"use client";
import type { ReactElement } from "react";
import { ListView } from "@/app/_ui/list-view";
import { Page } from "@/app/_ui/page-frame";

export default function AuditPage(): ReactElement {
  return (
    <Page>
      <div className="narrow-prose">
        <ListView path="common.audit" />
      </div>
    </Page>
  );
}
