"use client";
import type { ReactElement } from "react";
import type { Series } from "@/app/_ui/display/chart";
import { LazyChart } from "@/app/_ui/display/lazy-chart";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Panel } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";
import { type Venue, venues } from "@/lib/choices";
import { distinct, keysOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { terms } from "@/lib/terms";
import { counted } from "@/lib/text";
import type { FundCharts } from "@/server/rulebooks/lof/funds/charts";

type Business = NonNullable<FundCharts["business"]>;

const COLORS: Record<Venue, { issued: string; redeemed: string }> = {
  "on-exchange": { issued: "#1d4f91", redeemed: "#b3261e" },
  "off-exchange": { issued: "#7fa7dc", redeemed: "#e8a09a" },
};

function Flows({ flows }: Business): ReactElement {
  const say = useSay();
  const dates = distinct(flows.map(({ date }) => date));
  const series = (["issued", "redeemed"] as const).flatMap((way) =>
    keysOf(venues).map((venue): Series => {
      const name =
        way === "issued"
          ? say(`${venues[venue].zh}认申购`, `${venues[venue].en} in`)
          : say(`${venues[venue].zh}赎回`, `${venues[venue].en} out`);
      const shares = (date: string): string =>
        flows.find((flow) => flow.date === date && flow.venue === venue)?.[way] ?? "0";
      return { name, color: COLORS[venue][way], stack: way, figures: dates.map(shares) };
    }),
  );
  const title = say("每日认申购与赎回（份）", "Shares issued and redeemed, by day");
  return (
    <Panel title={title}>
      {dates.length === 0 ? (
        <span className="muted">{say("还没有已登记的申请。", "No order has been registered yet.")}</span>
      ) : (
        <LazyChart label={title} type="bar" dates={dates} series={series} />
      )}
    </Panel>
  );
}

function Holders({ holders }: Business): ReactElement {
  const say = useSay();
  return (
    <Panel title={say("场内外持有人", "Holders in both registers")}>
      {holders.length === 0 && <span className="muted">{say("还没有持有人。", "It has no holders yet.")}</span>}
      <table className="plain-table">
        <tbody>
          {holders.map(({ venue, accounts, shares, percent }) => (
            <tr key={venue}>
              <th scope="row">{say(venues[venue])}</th>
              <td className="share-bar">
                <span style={{ width: `${percent}%`, background: COLORS[venue].issued }} />
              </td>
              <td className="figure">{percent}%</td>
              <td className="figure">{say(`${withSeparators(shares)} 份`, `${withSeparators(shares)} shares`)}</td>
              <td className="figure">{say(`${accounts} 户`, counted(accounts, "account"))}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Panel>
  );
}

export function FundChartPanels({ fund }: { fund: string }): ReactElement {
  const say = useSay();
  const name = say(terms.nav);
  return (
    <Loaded query={useRead("funds.charts", { fund })}>
      {({ navs, business }) => (
        <>
          <Panel title={name}>
            {navs.length === 0 ? (
              <span className="muted">{say("还没有净值。", "No NAV has been sent yet.")}</span>
            ) : (
              <LazyChart
                label={name}
                type="line"
                dates={navs.map(({ date }) => date)}
                series={[{ name, color: COLORS["on-exchange"].issued, figures: navs.map(({ nav }) => nav) }]}
              />
            )}
          </Panel>
          {business && <Flows {...business} />}
          {business && <Holders {...business} />}
        </>
      )}
    </Loaded>
  );
}
