"use client";
import { Input, type InputRef } from "antd";
import { useRouter } from "next/navigation";
import { type ReactElement, useEffect, useRef } from "react";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { useSay } from "./locale";
import { usePortal } from "./portal";

const findPage = (text: string): PageLink => linkTo("find", { parameters: { q: text } });

export function FindBox(): ReactElement {
  const say = useSay();
  const router = useRouter();
  const { href } = usePortal();
  const box = useRef<InputRef>(null);
  useEffect(() => {
    function onKey(event: KeyboardEvent): void {
      const isTyping = event.target instanceof HTMLElement && event.target.matches("input, textarea");
      if (!((event.key === "k" && (event.ctrlKey || event.metaKey)) || (event.key === "/" && !isTyping))) return;
      event.preventDefault();
      box.current?.focus({ cursor: "all" });
    }
    window.addEventListener("keydown", onKey);
    return () => window.removeEventListener("keydown", onKey);
  }, [box]);
  return (
    <Input
      ref={box}
      size="small"
      className="find-box"
      maxLength={60}
      aria-label={say("查找", "Find")}
      aria-keyshortcuts="/ Control+K"
      placeholder={say("账号、代码或编号（按 /）", "Account, code or number ( / )")}
      onPressEnter={({ currentTarget: { value } }) => value.trim() && router.push(href(findPage(value.trim())))}
    />
  );
}
