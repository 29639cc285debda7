import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { findProgram } from "../support/programs.js";

/** Keeps Chromium from calling home. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
];

/** Starts Chromium for a suite, and returns a function that opens a page. The server serves the build. */
export function useBrowser() {
  let browser: import("playwright-core").Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findProgram("chromium"), args: FLAGS });
  });
  afterAll(() => browser?.close());

  return async (url: string, options = {}) => {
    const page = await browser.newPage({ locale: "en-GB", timezoneId: "UTC", ...options });
    const faults = [];
    const subscribed = new Set();
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content Security|Trusted/i.test(line.text()) && faults.push(line.text()));
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) faults.push(`asked for ${request.url()}`);
    });
    page.on("websocket", (socket) =>
      socket.on("framesent", ({ payload }) => {
        const { type, session } = JSON.parse(String(payload));
        if (type === "subscribe") subscribed.add(session);
        if (type === "unsubscribe") subscribed.delete(session);
      }),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    const words = async (selector: string) =>
      (await page.locator(selector).allInnerTexts()).join(" | ").replace(/\s+/g, " ").trim();
    return Object.assign(page, {
      subscribed,
      /** Polls the visible text of all that match. */
      says: (selector: string) => expect.poll(() => words(selector)),
      chartSays: () => expect.poll(() => page.locator(".plot.upper").getAttribute("aria-label")),
      button: (name: string) => page.getByRole("button", { name, exact: true }),
    });
  };
}

export const tile = (session: string) => `[data-session="${session}"]`;
