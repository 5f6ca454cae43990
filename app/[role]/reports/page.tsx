"use client";
import { type ReactElement, useState } from "react";
import type { ListPath } from "@/app/_ui/api/client";
import { DownloadButton } from "@/app/_ui/api/download";
import { DateRange, type Period } from "@/app/_ui/forms/date-input";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";

export default function ReportsPage(): ReactElement {
  const say = useSay();
  const { data: reports = [] } = useRead("reports");
  const [period, setPeriod] = useState<Period>({});
  return (
    <Page>
      <div className="row">
        <DateRange label={say("起始日期", "From")} {...period} onChange={setPeriod} />
        <span className="muted">{say("不选日期则包含全部。", "With no dates, a report holds everything.")}</span>
      </div>
      <Panel>
        <table className="plain-table">
          <tbody>
            {reports.map(({ path, title, by, formats }) => {
              return (
                <tr key={path}>
                  <td>{say(title)}</td>
                  <td className="muted">
                    {by ? say(`按${by.zh}`, `By ${by.en.toLowerCase()}`) : say("截至当前", "As of now")}
                  </td>
                  <td>
                    <div className="row">
                      {formats.map((format) => (
                        <DownloadButton
                          key={format}
                          size="small"
                          path={path as ListPath}
                          format={format}
                          input={by ? period : {}}
                        />
                      ))}
                    </div>
                  </td>
                </tr>
              );
            })}
          </tbody>
        </table>
      </Panel>
    </Page>
  );
}
