// Lends Playwright's objects to the Python tests: one JSON call a line on standard input, one answer a line back.
const readline = require("node:readline");
const { chromium } = require("playwright-core");

async function main(executablePath) {
  // No name is looked up, so nothing but the gateway on loopback can be reached.
  const args = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = await chromium.launch({ executablePath, args });
  const objects = [browser];
  const complaints = [];
  const helpers = {
    /** A page in a browser profile of its own. */
    async openPage(options) {
      const page = await browser.newPage({ ignoreHTTPSErrors: true, ...options });
      page.setDefaultTimeout(60000);
      page.on("pageerror", (error) => complaints.push(error.stack));
      page.on("console", (line) => /Security Policy|Trusted/.test(line.text()) && complaints.push(line.text()));
      page.on("dialog", (dialog) => dialog.accept());
      return page;
    },
    takeComplaints: () => complaints.splice(0),
    download: async (page, button) => (await Promise.all([page.waitForEvent("download"), button.click()]))[0],
  };
  const isPlain = (value) => Object(value) !== value || Array.isArray(value) || value.constructor === Object;
  const revive = (_, value) => (value?.remote === undefined ? value : objects[value.remote]);

  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [target, name, ...parameters] = JSON.parse(line, revive);
    try {
      const owner = target === browser && name in helpers ? helpers : target;
      const value = typeof owner[name] === "function" ? await owner[name](...parameters) : owner[name];
      const answer = isPlain(value) ? { value: value ?? null } : { remote: objects.push(value) - 1 };
      console.log("answer", JSON.stringify(answer));
    } catch (error) {
      console.log("answer", JSON.stringify({ error: error.message }));
    }
  }
  await browser.close();
}

main(process.argv[2]);
