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

/** Keeps on each canvas the words last drawn on it, with their left and right ends. */
function recordCanvasText() {
  const pen = CanvasRenderingContext2D.prototype;
  const { fillText, clearRect } = pen;
  pen.clearRect = function (...area) {
    this.canvas.words = [];
    clearRect.apply(this, area);
  };
  pen.fillText = function (text, x, y) {
    const { width } = this.measureText(text);
    const left = x - width * { left: 0, center: 0.5, right: 1 }[this.textAlign];
    if (text) this.canvas.words?.push({ text, left, right: left + width, align: this.textAlign });
    fillText.call(this, text, x, y);
  };
}

/** Starts Chromium for a suite, and returns a function that opens a page. The server serves the build. */
export function useBrowser() {
  let browser: import("playwright-core").Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findProgram("chromium"), args: FLAGS });
  });
  afterAll(() => browser?.close());

  /** `server` is the one other origin that the page may ask. */
  return async (url: string, options = {}, server = url) => {
    const page = await browser.newPage({ locale: "en-GB", timezoneId: "UTC", ...options });
    const faults = [];
    const subscribed = new Set();
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content Security|Trusted/i.test(line.text()) && faults.push(line.text()));
    page.on("request", (request) => {
      const origins = [url, server].map((address) => new URL(address).origin);
      if (!origins.includes(new URL(request.url()).origin)) faults.push(`asked for ${request.url()}`);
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
    await page.addInitScript(recordCanvasText);
    await page.goto(url);
    const words = async (selector: string) =>
      (await page.locator(selector).allInnerTexts()).join(" | ").replace(/\s+/g, " ").trim();
    return Object.assign(page, {
      subscribed,
      /** Polls the visible text of all that match. */
      says: (selector: string) => expect.poll(() => words(selector)),
      chartSays: () => expect.poll(() => page.locator(".plot.upper").getAttribute("aria-label")),
      /** The words on a chart: "right" for its values, "center" for its times, "left" for its marks. */
      drawn: (plot: string, align: string) =>
        page
          .locator(`${plot} canvas`)
          .evaluate((canvas, to) => canvas.words.filter((one) => one.align === to), align),
      /** Puts the mouse this far across the first chart. */
      async pointAt(fraction: number) {
        const { x, y, width } = await page.locator(".u-over").first().boundingBox();
        await page.mouse.move(x + width * fraction, y + 20);
      },
      async signIn(token: string) {
        await page.getByLabel("Token", { exact: true }).fill(token);
        await page.keyboard.press("Enter");
      },
      button: (name: string) => page.getByRole("button", { name, exact: true }),
    });
  };
}

export const tile = (session: string) => `[data-session="${session}"]`;
