"use client";
import { Alert } from "antd";
import type { ReactElement } from "react";
import { Badge } from "@/app/_ui/display/display";
import { LazyChart } from "@/app/_ui/display/lazy-chart";
import type { Tone } from "@/app/_ui/display/tones";
import { Question } from "@/app/_ui/forms/question";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { accountKinds } from "@/lib/choices";
import { ownValue } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { entryKinds } from "@/lib/rulebooks";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import type { AccountForecast } from "@/server/desk/foresight/forecast";

const OUTCOMES: Record<AccountForecast["items"][number]["outcome"], { label: Text; tone: Tone }> = {
  settled: { label: t("将交收", "Will settle"), tone: "good" },
  overdrawn: { label: t("将透支违约", "Will overdraw"), tone: "bad" },
  short: { label: t("资金不足，将失败", "Will fail: cash short"), tone: "bad" },
  withheld: {
    label: t("将不交收（已申报或证券不足）", "Will not settle: declared, or securities short"),
    tone: "plain",
  },
};

function Days({ days }: AccountForecast): ReactElement {
  const say = useSay();
  const headings = [
    say("应付", "To pay"),
    say("应收", "To receive"),
    say("照目前的日终余额", "Closing, as things stand"),
    say("将失败", "Will fail"),
    say("至少划入", "Least to pay in"),
  ];
  return (
    <table className="plain-table">
      <thead>
        <tr>
          <th>{say(terms.date)}</th>
          {headings.map((heading) => (
            <th key={heading} className="figure">
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {days.map(({ date, pay, receive, closing, failures, payIn, payInBy }) => (
          <tr key={date}>
            <td className="unbroken">{date}</td>
            <td className="figure">{withSeparators(pay)}</td>
            <td className="figure">{withSeparators(receive)}</td>
            <td className={`figure ${closing.startsWith("-") ? "bad" : ""}`}>{withSeparators(closing)}</td>
            <td className={`figure ${failures ? "bad" : ""}`}>{failures || "–"}</td>
            <td className={`figure ${payInBy ? "bad" : ""}`}>{payInBy ? withSeparators(payIn) : "–"}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Items({ items, itemCount }: AccountForecast): ReactElement {
  const say = useSay();
  return (
    <details open={items.some(({ outcome }) => outcome !== "settled")}>
      <summary>
        {say(`逐笔明细（${itemCount}）`, `Item by item (${itemCount})`)}
        {items.length < itemCount && say("，仅列出不能正常交收的", ": only those that go wrong are listed")}
      </summary>
      <table className="plain-table">
        <tbody>
          {items.map(({ at, kind, reference, amount, outcome }, index) => (
            <tr key={index}>
              <td>{at.slice(0, 16)}</td>
              <td>{say(ownValue(entryKinds, kind) ?? t(kind, kind))}</td>
              <td>{reference}</td>
              <td className="figure">{withSeparators(amount)}</td>
              <td className="figure">
                <Badge tone={OUTCOMES[outcome].tone}>{say(OUTCOMES[outcome].label)}</Badge>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </details>
  );
}

function AccountPanel(forecast: AccountForecast): ReactElement {
  const say = useSay();
  const { account, kind, balance, days, itemCount } = forecast;
  const title = `${account} · ${say(accountKinds[kind])} · ${withSeparators(balance)}`;
  const payments = days.flatMap(({ payIn, payInBy }) => {
    const amount = withSeparators(payIn);
    const by = payInBy?.slice(0, 16);
    return by ? say(`请在 ${by} 前划入 ${amount} 元。`, `Pay in ${amount} before ${by}.`) : [];
  });
  if (itemCount === 0 && payments.length === 0)
    return (
      <Panel title={title}>
        <span className="muted">{say("这几天没有待交收的款项。", "Nothing is due on these days.")}</span>
      </Panel>
    );
  const series = [
    { name: say("应付", "To pay"), color: "#b3261e", figures: days.map(({ pay }) => pay) },
    { name: say("应收", "To receive"), color: "#7fa7dc", figures: days.map(({ receive }) => receive) },
    { name: say("日终余额", "Closing"), color: "#1d4f91", figures: days.map(({ closing }) => closing) },
  ];
  return (
    <Panel title={title}>
      <div className="stack">
        <Alert
          type={payments.length > 0 ? "warning" : "success"}
          title={payments.join(" ") || say("资金足额，无需划入。", "It is covered. Nothing needs paying in.")}
        />
        <div className="columns wide-first">
          <Days {...forecast} />
          <LazyChart label={title} type="bar" dates={days.map(({ date }) => date.slice(5))} series={series} />
        </div>
        <Items {...forecast} />
      </div>
    </Panel>
  );
}

export default function ForecastPage(): ReactElement {
  const say = useSay();
  return (
    <Page>
      <Question
        path="forecast"
        startsAnswered
        button={say("重新预测", "Forecast again")}
        note={say(
          "不入账。假定对手方全部履约；尚未定价或确认的申请不计入。",
          "Nothing is booked. Counterparties are taken to perform; orders that await a NAV or a confirmation are left out.",
        )}
      >
        {({ accounts }) =>
          accounts.length === 0 ? (
            <Alert
              type="info"
              title={say(
                "贵机构还没有资金账户，请在“业务申请”中申请。",
                "Your firm has no cash account yet. Apply for one under Applications.",
              )}
            />
          ) : (
            accounts
              .toSorted((left, right) => Math.sign(right.itemCount) - Math.sign(left.itemCount))
              .map((forecast) => <AccountPanel key={forecast.account} {...forecast} />)
          )
        }
      </Question>
    </Page>
  );
}
