"use client";
import { Button } from "antd";
import { createContext, type ReactElement, useContext } from "react";
import { LOCALE_COOKIE, type Locale, type Text } from "@/lib/text";

export const LocaleContext = createContext<Locale>("zh");

export const useLocale = (): Locale => useContext(LocaleContext);

export type Say = { (text: Text): string; (zh: string, en: string): string };

export function useSay(): Say {
  const locale = useLocale();
  return (text: Text | string, en?: string): string =>
    (typeof text === "string" ? { zh: text, en: en ?? text } : text)[locale];
}

const A_YEAR_IN_SECONDS = 31_536_000;

export function LanguageSwitch(): ReactElement {
  const other: Locale = useLocale() === "zh" ? "en" : "zh";
  function change(): void {
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API needs HTTPS, and a sandbox has none
    document.cookie = `${LOCALE_COOKIE}=${other}; path=/; max-age=${A_YEAR_IN_SECONDS}; samesite=lax`;
    window.location.reload();
  }
  return (
    <Button type="text" size="small" lang={other} onClick={change}>
      {other === "en" ? "English" : "中文"}
    </Button>
  );
}
