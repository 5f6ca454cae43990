"use client";
import type { ReactElement } from "react";
import { Question } from "@/app/_ui/forms/question";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { withSeparators } from "@/lib/figures";
import { terms } from "@/lib/terms";
import type { DayRehearsal } from "@/server/desk/foresight/day-rehearsal";

function Accounts({ accounts }: DayRehearsal): ReactElement {
  const say = useSay();
  if (accounts.length === 0) return <span className="muted">{say("没有资金变动。", "No cash moves.")}</span>;
  return (
    <table className="plain-table">
      <thead>
        <tr>
          <th>{say(terms.account)}</th>
          <th className="figure">{say("当前余额", "Now")}</th>
          <th className="figure">{say("演练后余额", "Afterwards")}</th>
          <th className="figure">{say("失败或透支", "Failed or overdrawn")}</th>
          <th>{say("连带影响", "Knock-on")}</th>
        </tr>
      </thead>
      <tbody>
        {accounts.map(({ account, firm, balance, closing, failures, otherwise, isKnockOn }) => (
          <tr key={account}>
            <td>
              {account} <span className="muted">{firm}</span>
            </td>
            <td className="figure">{withSeparators(balance)}</td>
            <td className={`figure ${closing.startsWith("-") ? "bad" : ""}`}>{withSeparators(closing)}</td>
            <td className={`figure ${failures ? "bad" : ""}`}>{failures || "–"}</td>
            <td className="bad">
              {isKnockOn &&
                say(
                  `否则为 ${withSeparators(otherwise.closing)}，失败 ${otherwise.failures} 笔`,
                  `Otherwise ${withSeparators(otherwise.closing)}, with ${otherwise.failures} failed`,
                )}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export default function RehearsalPage(): ReactElement {
  const say = useSay();
  return (
    <Page>
      <Question
        path="rehearse"
        button={say("开始演练", "Run the rehearsal")}
        note={say(
          "提前执行真实的日终步骤，然后全部撤销，不入账。",
          "It runs the real steps ahead of time, and undoes them all.",
        )}
      >
        {(result) => (
          <>
            <Panel title={say(`至 ${result.through} 日终的资金`, `Cash to the end of ${result.through}`)}>
              <Accounts {...result} />
            </Panel>
            <div className="columns">
              <Panel title={say("有业务的步骤", "Steps with work to do")}>
                <ol className="events">
                  {result.steps.map(({ at, label, processed, failed }) => (
                    <li key={at + label.en} className={failed ? "failed" : undefined}>
                      <time>{at.slice(5, 16)}</time>
                      <span className="what">{say(label)}</span>
                      <span className={failed ? "bad" : "muted"}>
                        {say(`${processed} 笔，失败 ${failed}`, `${processed}, ${failed} failed`)}
                      </span>
                    </li>
                  ))}
                </ol>
              </Panel>
              <Panel title={say("将出现的异常", "Exceptions that would be raised")}>
                {result.exceptions.length === 0 && <span className="muted">{say("没有。", "None.")}</span>}
                {result.exceptions.map((message, index) => (
                  <p key={index}>{say(message)}</p>
                ))}
              </Panel>
            </div>
          </>
        )}
      </Question>
    </Page>
  );
}
