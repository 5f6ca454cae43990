import { AntdRegistry } from "@ant-design/nextjs-registry";
import type { Metadata } from "next";
import type { ReactElement, ReactNode } from "react";
import { requestLocale } from "./_server/session";
import { Providers } from "./_ui/shell/providers";
import "./portal.css";

export const metadata: Metadata = { title: "结算 Jiesuan" };

export default async function RootLayout({ children }: { children: ReactNode }): Promise<ReactElement> {
  const locale = await requestLocale();
  return (
    <html lang={locale === "zh" ? "zh-CN" : "en"}>
      <body>
        <AntdRegistry>
          <Providers locale={locale}>{children}</Providers>
        </AntdRegistry>
      </body>
    </html>
  );
}
