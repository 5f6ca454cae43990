"use client";

import type { ReactElement } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import { ListView } from "@/app/_ui/lists/list-view";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
export default function CertificatesPage(): ReactElement {
  const say = useSay();
  return (
    <Page>
      <ListView
        path="certificates.list"
        rowActions={({ certificateNo }) => (
          <DownloadButton type="link" size="small" path="certificates.get" format="pdf" input={{ certificateNo }} />
        )}
        empty={say(
          "还没有证明。冻结、过户和登记完成时自动出具，可按编号搜索核验。",
          "None yet. They are issued as securities are frozen, transferred and registered. Search by number to verify one.",
        )}
      />
    </Page>
  );
}
