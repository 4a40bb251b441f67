// In the report this follows charts.js, in the same inline module.
for (const figure of document.querySelectorAll("figure")) {
  showChart(figure, JSON.parse(figure.querySelector("script").textContent));
}
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => (each.open = true)));
