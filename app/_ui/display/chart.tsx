"use client";
import { BarChart, LineChart } from "echarts/charts";
import { GridComponent, LegendComponent, TooltipComponent } from "echarts/components";
import { init, use as register } from "echarts/core";
import { SVGRenderer } from "echarts/renderers";
import { type ReactElement, useEffect, useRef } from "react";
import { withSeparators } from "@/lib/figures";
import { present } from "@/lib/refusal";

register([BarChart, LineChart, GridComponent, LegendComponent, TooltipComponent, SVGRenderer]);

/** Figures stay text: the chart only places them, and its tooltip shows them as given. */
export type Series = { name: string; color: string; figures: string[]; stack?: string };
type ChartProps = { label: string; type: "line" | "bar"; dates: string[]; series: Series[] };

export default function Chart({ label, type, dates, series }: ChartProps): ReactElement {
  const frame = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const element = present(frame.current, "a chart's frame");
    const chart = init(element, undefined, { renderer: "svg" });
    chart.setOption({
      animation: false,
      grid: { left: 4, right: 12, top: series.length > 1 ? 36 : 12, bottom: 4, outerBoundsMode: "same" },
      legend: { show: series.length > 1, top: 0 },
      tooltip: {
        trigger: "axis",
        renderMode: "richText",
        valueFormatter: (figure: unknown) => withSeparators(String(figure)),
      },
      xAxis: { type: "category", data: dates },
      yAxis: { type: "value", scale: type === "line" },
      series: series.map(({ figures, ...rest }) => ({
        ...rest,
        type,
        data: figures,
        barMaxWidth: 28,
        showSymbol: dates.length < 40,
      })),
    });
    const observer = new ResizeObserver(() => chart.resize());
    observer.observe(element);
    return () => {
      observer.disconnect();
      chart.dispose();
    };
  }, [type, dates, series]);
  return <div ref={frame} role="img" aria-label={label} className="chart" />;
}
