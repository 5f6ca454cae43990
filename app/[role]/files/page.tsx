"use client";
import { Button } from "antd";
import { type ReactElement, useState } from "react";
import { typedInto } from "@/app/_ui/api/client";
import { DownloadButton } from "@/app/_ui/api/download";
import type { Draft, Input, Row } from "@/app/_ui/api/procedures";
import { DateFilter } from "@/app/_ui/forms/date-input";
import { useOpenDialog } from "@/app/_ui/forms/dialog-host";
import { ListView } from "@/app/_ui/lists/list-view";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { keysOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { outgoingFileTypes, registrars } from "@/lib/rulebooks/lof/choices";
import { SendFilesDialog } from "./send-files";

/** If the date box is empty, the request goes without a date, for the server to refuse in its own words. */
const requestFor = (draft: Draft<"files.outgoing">): Input<"files.outgoing"> => typedInto("files.outgoing", draft);

const TRANSFER_NUMBER_PREFIX = "T";

function pageOfRecord({ orderNo }: Row<"files.records">): PageLink | undefined {
  if (orderNo === null) return undefined;
  if (orderNo.startsWith(TRANSFER_NUMBER_PREFIX)) return linkTo("transfers", { filters: { orderNo } });
  return linkTo("orders", { record: orderNo });
}

function Outgoing(): ReactElement {
  const say = useSay();
  const { today } = usePortal();
  const [date, setDate] = useState<string | undefined>(today);
  return (
    <Panel title={say("下载确认文件", "Files from the registrar")}>
      <div className="row">
        <label htmlFor="file-date">{say("文件日期", "File date")}</label>
        <span>
          <DateFilter id="file-date" value={date} onChange={setDate} />
        </span>
        <span className="muted">
          {say(
            "07 于 08:00 生成，其余于确认截止时生成，答复前一交易日的申请。",
            "07 is out at 08:00. The rest come when confirmations close, and answer the trading day before.",
          )}
        </span>
      </div>
      <table className="plain-table">
        <tbody>
          {keysOf(registrars)
            .sort()
            .reverse()
            .map((registrar) => (
              <tr key={registrar}>
                <td>{say(registrars[registrar])}</td>
                <td>
                  <div className="row">
                    <DownloadButton size="small" path="files.outgoing" input={requestFor({ date, registrar })}>
                      {say("全部（含索引）", "All, zipped")}
                    </DownloadButton>
                    {keysOf(outgoingFileTypes).map((fileType) => (
                      <DownloadButton
                        key={fileType}
                        size="small"
                        path="files.outgoing"
                        input={requestFor({ date, registrar, fileType })}
                      >{`${fileType} ${say(outgoingFileTypes[fileType])}`}</DownloadButton>
                    ))}
                  </div>
                </td>
              </tr>
            ))}
        </tbody>
      </table>
    </Panel>
  );
}

export default function FilesPage(): ReactElement {
  const say = useSay();
  const title = usePortal().titleOf("files.send");
  const openDialog = useOpenDialog();
  return (
    <Page
      actions={
        title && (
          <Button type="primary" onClick={() => openDialog((close) => <SendFilesDialog onClose={close} />)}>
            {say(title)}
          </Button>
        )
      }
    >
      <Outgoing />
      <ListView
        path="files.records"
        link={{
          column: "orderNo",
          page: pageOfRecord,
        }}
        empty={say("还没有发送过 01、03 文件。", "No 01 or 03 file has been sent yet.")}
      />
    </Page>
  );
}
