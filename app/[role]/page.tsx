"use client";
import Link from "next/link";
import type { ReactElement, ReactNode } from "react";
import { RowCommand } from "@/app/_ui/forms/command-button";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { accountKinds } from "@/lib/choices";
import { groupBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import type { DayItem, Today } from "@/server/desk/today";

function Tasks({ tasks, now }: Today): ReactElement {
  const say = useSay();
  const { href, today } = usePortal();
  if (tasks.length === 0)
    return <span className="muted">{say("目前没有需要您处理的事项。", "Nothing needs you just now.")}</span>;
  const when = (deadline: string): string => {
    const time = deadline.startsWith(today) ? deadline.slice(11, 16) : deadline.slice(5, 16);
    return deadline <= now ? say(`已过 ${time}`, `was due ${time}`) : say(`${time} 前`, `by ${time}`);
  };
  return (
    <table className="plain-table">
      <tbody>
        {tasks.map(({ message, page, deadline, urgent }) => (
          <tr key={message.en}>
            <td>
              <Link href={href(page)}>{say(message)}</Link>
            </td>
            <td className="figure">
              {(deadline || urgent) && (
                <span className={`status ${urgent ? "bad" : "wait"}`}>
                  {deadline ? when(deadline) : say("尽快", "now")}
                </span>
              )}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Cover({ cash }: Today): ReactElement {
  const say = useSay();
  return (
    <table className="plain-table cover">
      <thead>
        <tr>
          <th>{say(terms.account)}</th>
          <th className="figure">{say(terms.balance)}</th>
          <th>{say(terms.settlementDate)}</th>
          <th className="figure not-on-phone">{say("应付", "To pay")}</th>
          <th className="figure not-on-phone">{say("应收", "To receive")}</th>
          <th className="figure">{say("是否足额", "Covered")}</th>
        </tr>
      </thead>
      {cash.map(({ account, kind, balance, days }) => {
        const rowSpan = Math.max(days.length, 1);
        const heading = (
          <>
            <td rowSpan={rowSpan}>
              {account}
              <div className="muted not-on-phone">{say(accountKinds[kind])}</div>
            </td>
            <td rowSpan={rowSpan} className={`figure ${balance.startsWith("-") ? "bad" : ""}`}>
              {withSeparators(balance)}
            </td>
          </>
        );
        return (
          <tbody key={account}>
            {days.length === 0 && (
              <tr>
                {heading}
                <td colSpan={4} className="muted">
                  {say("没有待交收的款项", "Nothing is due")}
                </td>
              </tr>
            )}
            {days.map(({ date, pay, receive, shortfall }, index) => (
              <tr key={date}>
                {index === 0 && heading}
                <td className="unbroken">{date}</td>
                <td className="figure not-on-phone">{withSeparators(pay)}</td>
                <td className="figure not-on-phone">{withSeparators(receive)}</td>
                <td className="figure">
                  {shortfall === "0.00" ? (
                    <span className="status good">{say("足额", "Yes")}</span>
                  ) : (
                    <span className="status bad">
                      {say(`缺 ${withSeparators(shortfall)}`, `${withSeparators(shortfall)} short`)}
                    </span>
                  )}
                </td>
              </tr>
            ))}
          </tbody>
        );
      })}
    </table>
  );
}

/** The operator watches the steps as they run. */
const WATCHING_MS = 5_000;
const STEPS_LISTED = 2;

/** The names of the steps of one moment. Where there are many, all but the first are folded away. */
function Labels({ items }: { items: DayItem[] }): ReactNode {
  const say = useSay();
  const names = items.map(({ label }) => say(label));
  if (names.length <= STEPS_LISTED) return names.join(say("；", "; "));
  return (
    <details>
      <summary>{say(`${names[0]}等 ${names.length} 步`, `${names[0]}, and ${names.length - 1} more`)}</summary>
      {names.slice(1).map((name) => (
        <div key={name}>{name}</div>
      ))}
    </details>
  );
}

function DayTimeline({ timeline }: Today): ReactElement {
  const say = useSay();
  const { session } = usePortal();
  const moments = [...groupBy(timeline, ({ at, until, state }) => at + until + state)];
  return (
    <ol className="events day">
      {moments.map(([key, items], index) => {
        const { at, until, state, percent } = items[0];
        return (
          <li key={key} className={state}>
            <time>{[at, until].flatMap((moment) => moment?.slice(11, 16) ?? []).join("–")}</time>
            <div className="what">
              <Labels items={items} />{" "}
              {state === "open" && <span className="status good">{say("受理中", "open")}</span>}
              {state === "running" && (
                <span className="status wait">
                  {say("正在执行", "running")}
                  {percent !== undefined && ` ${percent}%`}
                </span>
              )}
              {state === "late" && <span className="status bad">{say("未完成", "not finished")}</span>}
            </div>
            {session.mode === "sandbox" && state === "ahead" && at !== moments[index - 1]?.[1][0].at && (
              <RowCommand
                path="day.advanceClock"
                label={say("推进至此", "Go here")}
                initial={{ to: at.slice(0, 16) }}
              />
            )}
          </li>
        );
      })}
    </ol>
  );
}

export default function TodayPage(): ReactElement {
  const say = useSay();
  const { today, role, href } = usePortal();
  return (
    <Page>
      <Loaded query={useRead("today", {}, { live: true, refreshMs: role === "operator" ? WATCHING_MS : undefined })}>
        {(day) => (
          <div className="columns">
            <div className="stack">
              <Panel title={say("待办", "To do")}>
                <Tasks {...day} />
              </Panel>
              {day.cash.length > 0 && (
                <Panel title={say("资金是否足额", "Does my cash cover what is due?")}>
                  <Cover {...day} />
                  <Link href={href(linkTo("forecast"))} prefetch={false}>
                    {say("以上为保守估算。查看精确预测 →", "That is a cautious estimate. See the exact forecast →")}
                  </Link>
                </Panel>
              )}
            </div>
            <Panel
              title={
                day.date === today
                  ? say(`${day.date} 日程`, `Timetable of ${day.date}`)
                  : say(`今日休市，下一交易日 ${day.date}`, `Closed today. Next trading day: ${day.date}`)
              }
            >
              <DayTimeline {...day} />
            </Panel>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
