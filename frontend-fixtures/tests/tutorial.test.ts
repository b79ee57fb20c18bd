// docs/tutorial-react.md as it is written, in a folder outside the checkout. Only the two ports differ.
// Each line of an `sh` block is a command, and any other block is the file that its first line names.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { findBinary } from "../tools/server.js";
import { launchChromium } from "./browser.js";

const TUTORIAL = readFileSync(join(import.meta.dirname, "../../docs/tutorial-react.md"), "utf8");

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => String((server.address() as AddressInfo).port));
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** Someone who follows the tutorial in an empty folder, and types one password at every prompt. */
class Reader {
  password = "";
  private readonly folder = mkdtempSync(join(tmpdir(), "corpusgate-tutorial-"));
  private readonly env: NodeJS.ProcessEnv;

  constructor(address: string) {
    onTestFinished(() => rmSync(this.folder, { recursive: true }));
    mkdirSync(join(this.folder, "bin"));
    symlinkSync(findBinary(), join(this.folder, "bin/corpusgate"));
    // Neither a developer's own database nor this package's programs may take part.
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(CORPUSGATE_|NODE_ENV$)/.test(name),
    );
    const path = process.env.PATH!.split(delimiter).filter((one) => !one.endsWith(".bin"));
    this.env = {
      ...Object.fromEntries(inherited),
      PATH: [join(this.folder, "bin"), ...path].join(delimiter),
      XDG_CONFIG_HOME: this.folder,
      CORPUSGATE_LISTEN: address,
      CORPUSGATE_URL: `http://${address}`,
      npm_config_audit: "false",
      npm_config_prefer_offline: "true",
    };
  }

  async follow(text: string) {
    for (const [, language, code] of text.matchAll(/^```(\w+)\n(.*?)\n```$/gms)) {
      if (language === "sh") {
        for (const line of code!.split("\n")) await this.run(line);
      } else {
        const name = /^(?:\/\/|<!--) (\w+\.\w+)/.exec(code!)?.[1];
        if (!name) throw new Error(`this block does not name its file:\n${code}`);
        writeFileSync(join(this.folder, name), code!);
      }
    }
  }

  /** Waits until the command succeeds or, if it is a server, until it is ready. */
  private async run(line: string) {
    // In a process group of its own, so that what npx starts ends with it.
    const child = spawn("sh", ["-c", line], { cwd: this.folder, env: this.env, detached: true });
    let output = "";
    for (const stream of [child.stdout, child.stderr])
      stream.on("data", (text) => (output += text));
    // A command that asks for nothing may have ended before the password is written.
    child.stdin.on("error", () => {}).end(`${this.password}\n`);
    const closed = once(child, "close");
    onTestFinished(async () => {
      if (child.exitCode === null && !child.signalCode) process.kill(-child.pid!, "SIGKILL");
      await closed;
    });

    const failure = () => new Error(`\`${line}\` failed:\n${output}`);
    const printed = (pattern: RegExp) =>
      vi.waitUntil(() => {
        if (child.exitCode !== null) throw failure();
        return pattern.exec(output);
      }, 60_000);
    if (line.startsWith("corpusgate serve")) {
      this.password = (await printed(/Password: (\S+)\n/))[1]!;
    } else if (line.startsWith("npx vite")) {
      await printed(/Local/);
    } else {
      const [status] = await closed;
      if (status !== 0) throw failure();
    }
  }
}

test("the React tutorial leads from an empty server to a button that comes and goes", async () => {
  const [serverPort, pagePort] = await freePorts(2);
  const text = TUTORIAL.replace(/\b(8000|5173)\b/g, (port) =>
    port === "8000" ? serverPort! : pagePort!,
  );
  const [building, trying] = text.split(/^(?=1\. Open)/m);
  const reader = new Reader(`127.0.0.1:${serverPort}`);
  await reader.follow(building!);

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const alerts: string[] = [];
  const complaints: string[] = [];
  async function signIn(username: string, password = reader.password) {
    const page = await browser.newPage();
    page.on("dialog", (dialog) => {
      if (dialog.type() === "alert") alerts.push(dialog.message());
      return dialog.accept("Leases");
    });
    page.on("pageerror", (error) => complaints.push(error.message));
    page.on("console", (message) => {
      const isComplaint = ["warning", "error"].includes(message.type());
      if (isComplaint && !message.location().url.endsWith("/favicon.ico"))
        complaints.push(message.text());
    });
    await page.goto(/<(http:.*?)>/.exec(trying!)![1]!);
    await page.getByLabel("Username").fill(username);
    await page.getByLabel("Password").fill(password);
    await page.getByRole("button", { name: "Sign in" }).click();
    const shown = () => page.locator("h2, button").allInnerTexts();
    return { page, shown };
  }
  const nextAlert = () => expect.poll(() => alerts.shift());

  await signIn("admin", "not the password");
  await nextAlert().toMatch(/password/);

  const admin = await signIn("admin");
  await expect.poll(admin.shown).toEqual(["Contracts", "Rename", "Share"]);
  async function share(username: string, permission: string, answer: string) {
    await admin.page.getByLabel("Share with").fill(username);
    await admin.page.getByLabel("Permission").selectOption(permission);
    await admin.page.getByRole("button", { name: "Share" }).click();
    await nextAlert().toContain(answer);
  }
  await share("nobody", "READ", "There is no user nobody.");

  // The token is only in memory, so a reload would show the sign-in form instead of any of this.
  const bea = await signIn("bea");
  await bea.page.getByLabel("Username").waitFor({ state: "detached" });
  await share("bea", "READ", "bea now has READ.");
  await expect.poll(bea.shown).toEqual(["Contracts"]);
  await share("bea", "UPDATE", "bea now has UPDATE.");
  await expect.poll(bea.shown).toEqual(["Contracts", "Rename"]);
  await share("bea", "READ", "bea now has READ.");
  await expect.poll(bea.shown).toEqual(["Contracts"]);
  await reader.follow(trying!);
  await expect.poll(bea.shown).toEqual([]);

  await admin.page.getByRole("button", { name: "Rename" }).click();
  await expect.poll(admin.shown).toEqual(["Leases", "Rename", "Share"]);
  expect([...alerts, ...complaints]).toEqual([]);
}, 300_000);
