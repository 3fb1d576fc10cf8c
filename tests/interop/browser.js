// Drives headless Chromium for the Python tests: one JSON command a line on standard input, one answer a line back.
const readline = require("node:readline");
const { chromium } = require("playwright-core");

async function main(executablePath) {
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  const page = await browser.newPage({ viewport: { width: 1180, height: 670 }, serviceWorkers: "block" });
  page.setDefaultTimeout(60000);
  await page.route(
    (url) => url.hostname !== "127.0.0.1",
    (route) => route.abort(),
  );
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [method, ...parameters] = JSON.parse(line);
    await page[method](...parameters).then(
      () => console.log("done"),
      (error) => console.log("failed", JSON.stringify(error.message)),
    );
  }
  await browser.close();
}

main(process.argv[2]);
