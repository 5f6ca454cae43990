"use client";
import dynamic from "next/dynamic";

/** The charting library is loaded only by the pages that draw one. */
export const LazyChart = dynamic(() => import("./chart"), { ssr: false, loading: () => <div className="chart" /> });
