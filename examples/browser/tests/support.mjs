// A server on loopback, and the three hosts that run the scenarios.

import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";

const { CHROMIUM, SITE } = process.env;
const TYPES = { html: "text/html", js: "text/javascript", wasm: "application/wasm" };

const browser = await createRequire(import.meta.url)("playwright-core").chromium.launch({
  executablePath: CHROMIUM,
  args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
after(() => browser.close());

export async function eventually(holds) {
  for (const start = Date.now(); !(await holds()); await sleep(10)) {
    if (Date.now() - start > 60_000) throw new Error(`it never happened: ${holds}`);
  }
}

/** Serves the site, and takes posts from any origin. Each gets the next of `statuses`, where 0 is no answer, or else 200. */
export async function serve(test, ...statuses) {
  const posts = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    response.setHeader("access-control-allow-origin", "*").setHeader("access-control-allow-headers", "*");
    if (method === "OPTIONS") return response.end();
    if (method === "POST") {
      const bytes = Buffer.concat(await request.toArray());
      const body = String(headers["content-encoding"] === "gzip" ? gunzipSync(bytes) : bytes);
      const status = statuses.shift() ?? 200;
      posts.push({ url, headers, body, status });
      return status && response.writeHead(status, { location: "/elsewhere" }).end(status < 300 ? "{}" : "not now");
    }
    const content = await readFile(SITE + url).catch(() => "<link rel=icon href=data:,>");
    response.setHeader("content-type", TYPES[url.split(".")[1] ?? "html"]).end(content);
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  test.after(() => server.close().closeAllConnections());
  const records = () => posts.filter((post) => post.status === 200).flatMap((post) => post.body.trim().split("\n").map(JSON.parse));
  const messages = () => records().map((record) => record.message);
  return { origin: `http://127.0.0.1:${server.address().port}`, posts, records, messages };
}

/** One call to the console, with its arguments read as a console reads them. */
function call(method, args) {
  const rest = args.slice(1);
  const styles = [];
  const take = (specifier) => (specifier === "%%" ? "%" : (styles.push(rest.shift()), ""));
  const head = rest.length ? args[0].replace(/%[%a-zA-Z]/g, take) : args[0];
  const fields = typeof args.at(-1) === "object" ? args.at(-1) : undefined;
  const text = [head, ...rest].filter((part) => part && typeof part === "string").join(" ");
  return { method: { warning: "warn", startGroup: "group", endGroup: "groupEnd" }[method] ?? method, text, styles, fields };
}

/** A page with the scenarios in its global `app`. `run` gives the calls that the console got since the last. */
export async function open(test, server, path = "/blank") {
  server ??= await serve(test);
  const context = await browser.newContext();
  test.after(() => context.close());
  const page = await context.newPage();
  const calls = [];
  page.on("console", (message) => {
    // The browser's own messages, such as of a failed request, have no arguments.
    if (!message.args().length) return;
    const args = Promise.all(message.args().map((arg) => arg.jsonValue().catch(() => "")));
    calls.push(args.then((args) => call(message.type(), args)));
  });
  const load = async () => {
    await page.goto(server.origin + path);
    await page.evaluate(async () => void (await (globalThis.app = await import("/pkg/scenarios.js")).default()));
  };
  const run = async (script = () => {}, argument) => {
    await page.evaluate(script, argument);
    await page.evaluate(() => {});
    return Promise.all(calls.splice(0));
  };
  const next = async (count = 1) => (await eventually(() => calls.length >= count), run());
  await load();
  return { page, load, run, next };
}

/** Runs `script` in a Node of its own, with only the variables in `env`. */
export function node(script, env = {}) {
  const program = `
    import { readFileSync } from "node:fs";
    import * as app from "${SITE}/pkg/scenarios.js";
    app.initSync({ module: readFileSync("${SITE}/pkg/scenarios_bg.wasm") });
    await (${script})();`;
  return new Promise((done) => {
    const options = { env, timeout: 60_000 };
    execFile(process.execPath, ["--input-type=module", "-e", program], options, (error, stdout, stderr) =>
      done({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}
