"use client";
import { Alert } from "antd";
import type { ReactElement } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import { Question } from "@/app/_ui/forms/question";
import { RestoredZeros } from "@/app/_ui/forms/restored-zeros";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { withSeparators } from "@/lib/figures";
import { terms } from "@/lib/terms";
import type { Break, Reconciliation } from "@/server/register/reconciliation/reconciliation";

const FIGURES = ["ownFigure", "registerFigure", "difference"] as const;

function Breaks({ breaks }: { breaks: Break[] }): ReactElement {
  const say = useSay();
  return (
    <table className="plain-table">
      <thead>
        <tr>
          <th>{say(terms.account)}</th>
          <th>{say(terms.security)}</th>
          {FIGURES.map((name) => (
            <th key={name} className="figure">
              {say(terms[name])}
            </th>
          ))}
          <th>{say(terms.explanation)}</th>
        </tr>
      </thead>
      <tbody>
        {breaks.map((row) => (
          <tr key={row.account + row.security}>
            <td>{row.account}</td>
            <td>{row.security || say("资金", "Cash")}</td>
            {FIGURES.map((name) => (
              <td key={name} className="figure">
                {withSeparators(row[name])}
              </td>
            ))}
            <td>
              <span className={`status ${row.isExplained ? "good" : "bad"}`}>
                {row.isExplained ? say("恰好相符", "Accounts for it exactly") : say("未能解释", "Unexplained")}
              </span>
              {row.causes.map((cause, index) => (
                <div key={index}>{say(cause)}</div>
              ))}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

type Reading = Pick<Reconciliation, "ignoredColumns" | "restoredCount" | "restored">;

function ReadingNotes({ ignoredColumns, restoredCount, restored }: Reading): ReactElement {
  const say = useSay();
  const ignored = ignoredColumns.join(", ");
  return (
    <>
      {ignored && (
        <Alert type="warning" title={say(`以下列未参与核对：${ignored}`, `These columns are left out: ${ignored}`)} />
      )}
      <RestoredZeros restoredCount={restoredCount} restored={restored} />
    </>
  );
}

export default function ReconcilePage(): ReactElement {
  const say = useSay();
  const { today } = usePortal();
  return (
    <Page>
      <Question
        path="reconcile"
        button={say("核对", "Compare")}
        note={say(
          "每行一个账户的一只证券；资金行的证券代码留空。不入账。",
          "One row for each account and security; for cash, leave the security empty. Nothing is booked.",
        )}
      >
        {({ date, matched, breakCount, breaks, ...reading }, input) => (
          <>
            <ReadingNotes {...reading} />
            <Alert
              type={breakCount === 0 ? "success" : "warning"}
              title={say(
                `与 ${date} ${date < today ? "日终" : "此刻"}的登记数据核对：${matched} 项一致，${breakCount} 项有差异。`,
                `Compared with the register ${date < today ? "at the end of" : "as it stands on"} ${date}: ${matched} agree, and ${breakCount} differ.`,
              )}
              description={
                breaks.length < breakCount &&
                say(
                  `下表只列前 ${breaks.length} 项，其余请下载。`,
                  `The first ${breaks.length} are below. Download the rest.`,
                )
              }
              action={breakCount > 0 && <DownloadButton size="small" path="reconcile" input={{ ...input, date }} />}
            />
            {breakCount > 0 && (
              <Panel title={say("差异", "Breaks")}>
                <Breaks breaks={breaks} />
              </Panel>
            )}
          </>
        )}
      </Question>
    </Page>
  );
}
