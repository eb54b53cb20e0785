// Latencies, utilisation and coverage.

function meter(name, share, text, tone = "") {
  return html("div", { class: `share ${tone}` },
    html("span", {}, name), html("div", { class: "meter" }, html("i", { style: `width: ${100 * share}%` })), dim(text));
}

/** `curve` has pairs of a number of nines and nanoseconds. */
function percentilePlot(name, curve, figures) {
  const nines = Math.max(Math.ceil(curve.at(-1)[0]), 1);
  const step = roundStep(figures.max_ns / 4);
  const top = Math.max(Math.ceil(figures.max_ns / step), 1) * step;
  const [x, y] = [(value) => 56 + (220 * value) / nines, (ns) => 126 - (116 * ns) / top];
  const levels = Array.from({ length: top / step + 1 }, (_, index) => index * step).map((ns) => [
    svg("line", { x1: x(0), x2: x(nines), y1: y(ns), y2: y(ns) }),
    svg("text", { class: "dim", x: 50, y: y(ns) + 4, "text-anchor": "end" }, duration(ns, 3)),
  ]);
  const shares = Array.from({ length: nines + 1 }, (_, count) => count).filter((count) => count % Math.ceil(nines / 4) === 0).map((count) => [
    svg("line", { x1: x(count), x2: x(count), y1: y(0), y2: y(top) }),
    svg("text", { class: "dim", x: x(count), y: 142, "text-anchor": "middle" }, `${Number((100 - 100 / 10 ** count).toFixed(9))}%`),
  ]);
  const points = [...curve, [nines, figures.max_ns]].map(([value, ns]) => `${x(value)},${y(ns)}`).join(" ");
  const told = ["p50", "p99", "max"].map((figure) => `${figure} ${duration(figures[`${figure}_ns`], 3)}`).join(", ");
  return html("div", {}, html("h3", {}, name), dim(`${told}; ${grouped(figures.count)} in all`),
    svg("svg", { class: "plot", viewBox: "0 0 310 148" }, levels, shares, svg("polyline", { points })));
}

function latencySection({ curves, result }) {
  const plots = Object.entries(curves ?? {}).map(([name, curve]) => percentilePlot(name, curve, result.latency[name]));
  const budgets = (result.hardware?.budgets ?? []).map(({ latency, figure, limit_ns, measured_ns, ok }) =>
    html("p", { class: ok ? "good" : "bad" }, html("span", { class: "toned" }, ok ? "kept " : "over "),
      `${latency} ${figure}: ${measured_ns == null ? "no sample" : duration(measured_ns, 3)}, with a budget of ${duration(limit_ns)}`));
  return plots.length > 0 && section("latency", "Latency by percentile", budgets, html("div", { class: "plots" }, plots));
}

/** The share of this run in which some of the signals is not at its value of rest. */
function busyShare(film, restless) {
  const spans = [];
  for (const [signal, rest] of restless) {
    signal.values.forEach((value, index) => value !== rest && spans.push([signal.timeOf(index), signal.timeOf(index + 1)]));
  }
  if (restless.length > 1) spans.sort(([a], [b]) => a - b);
  let [busy, until] = [0, 0];
  for (const [from, to] of spans.filter(([, to]) => to > 0)) {
    busy += Math.max(to - Math.max(from, until), 0);
    until = Math.max(until, to);
  }
  return busy / (film.end - film.start);
}

function utilisationSection(film, parts) {
  const meters = parts.filter(({ controls }) => !controls && film.end > film.start).flatMap((part) => {
    const restless = part.own.has("moving") ? [[part.own.get("moving"), 0]] : part.strokes.map(({ signals }) => [signals[0], 1]);
    const share = busyShare(film, restless);
    return restless.length ? [meter(part.name, share, `${(100 * share).toFixed(1)}%`)] : [];
  });
  return meters.length > 0 && section("utilisation", ["Utilisation ", dim("The share of the time in which a device moves or is away from home.")],
    html("div", { class: "shares" }, meters.slice(0, 300)));
}

function coverageSection({ coverage, runs }) {
  const sort = ([key, { total, reached, missed, runs: counts }]) => {
    const rarest = Object.entries(counts ?? {}).filter(([, count]) => count > 0).sort(([, a], [, b]) => a - b).slice(0, 200);
    return html("div", {},
      meter(html("b", {}, key.replace("_", " ")), reached / total, `${grouped(reached)} of ${grouped(total)}`, reached === total ? "good" : "doubtful"),
      missed.length > 0 && html("details", { open: missed.length <= 6 ? "" : null }, html("summary", {}, `${grouped(total - reached)} never reached`), html("pre", {}, missed.join("\n"))),
      rarest.length > 0 && html("details", {}, html("summary", {}, "Runs that reached each, the rarest first"), rarest.map(([name, count]) => meter(name, count / runs, grouped(count)))));
  };
  const sorts = Object.entries(coverage ?? {}).filter(([, { total }]) => total > 0);
  return sorts.length > 0 && section("coverage", "Coverage", html("div", { class: "shares" }, sorts.map(sort)));
}
