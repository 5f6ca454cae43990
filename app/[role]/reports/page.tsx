"use client";
import { type ReactElement, useState } from "react";
import { ExportButton } from "@/app/_ui/api/download";
import type { ListPath, Output } from "@/app/_ui/api/procedures";
import { DateRange, type Period } from "@/app/_ui/forms/date-input";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";

function ReportRow({ report, period }: { report: Output<"reports">[number]; period: Period }): ReactElement {
  const say = useSay();
  const { title, by, formats } = report;
  // The server finds this path among the router's lists at run time, so its type is only `string`.
  const path = report.path as ListPath;
  return (
    <tr>
      <td>{say(title)}</td>
      <td className="muted">{by ? say(`按${by.zh}`, `By ${by.en.toLowerCase()}`) : say("截至当前", "As of now")}</td>
      <td>
        <div className="row">
          {formats.map((format) => (
            <ExportButton key={format} size="small" path={path} format={format} input={by ? period : {}} />
          ))}
        </div>
      </td>
    </tr>
  );
}

export default function ReportsPage(): ReactElement {
  const say = useSay();
  const query = useRead("reports", {});
  const [period, setPeriod] = useState<Period>({});
  return (
    <Page>
      <div className="row">
        <DateRange label={say("起始日期", "From")} {...period} onChange={setPeriod} />
        <span className="muted">{say("不选日期则包含全部。", "With no dates, a report holds everything.")}</span>
      </div>
      <Loaded query={query}>
        {(reports) => (
          <Panel>
            <table className="plain-table">
              <tbody>
                {reports.map((report) => (
                  <ReportRow key={report.path} report={report} period={period} />
                ))}
              </tbody>
            </table>
          </Panel>
        )}
      </Loaded>
    </Page>
  );
}
