"use client";
import "dayjs/locale/zh-cn";
import { QueryCache, QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { App, ConfigProvider, type ThemeConfig } from "antd";
import enGB from "antd/locale/en_GB";
import zhCN from "antd/locale/zh_CN";
import { type ReactElement, type ReactNode, useState } from "react";
import { refusalOf } from "@/app/_ui/api/client";
import { returnToLogin } from "@/app/login/navigation";
import type { Locale } from "@/lib/text";
import { LocaleContext } from "./locale";

const theme: ThemeConfig = {
  token: {
    colorPrimary: "#1d4f91",
    colorLink: "#1d4f91",
    colorError: "#b3261e",
    colorPrimaryBg: "#e8f0fb",
    colorTextDescription: "#5a6472",
    colorTextPlaceholder: "#6b7480",
    fontSize: 13,
    borderRadius: 4,
    controlHeight: 30,
    motion: false,
    fontFamily: '"Segoe UI", "PingFang SC", "Microsoft YaHei", "Noto Sans CJK SC", system-ui, sans-serif',
  },
  components: {
    // A locked field says which record is meant, so it must be as easy to read as any other.
    Input: { colorTextDisabled: "#1f2630" },
    Select: { colorTextDisabled: "#1f2630" },
    Form: { itemMarginBottom: 14, verticalLabelPadding: "0 0 3px" },
    Table: { cellPaddingBlockSM: 5 },
  },
};

const createQueryClient = (): QueryClient =>
  new QueryClient({
    // A refusal is an answer, and asking again would not change it.
    defaultOptions: {
      queries: {
        retry: (failures, error) => failures < 2 && refusalOf(error).code === "NO_ANSWER",
        networkMode: "always",
      },
    },
    queryCache: new QueryCache({
      onError(error) {
        if (refusalOf(error).code === "NOT_LOGGED_IN") returnToLogin();
      },
    }),
  });

export function Providers({ locale, children }: { locale: Locale; children: ReactNode }): ReactElement {
  const [queryClient] = useState(createQueryClient);
  return (
    <LocaleContext value={locale}>
      <ConfigProvider theme={theme} locale={locale === "zh" ? zhCN : enGB} button={{ autoInsertSpace: false }}>
        <QueryClientProvider client={queryClient}>
          <App message={{ top: 84 }}>{children}</App>
        </QueryClientProvider>
      </ConfigProvider>
    </LocaleContext>
  );
}
